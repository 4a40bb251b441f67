"""The stratified tank: its physics, and the component that estimates its state."""
