"""The heat pump: its curves, and the component that corrects them from the meters."""
