"""The stratified tank: settings and physics."""
