"""Planning for a plant whose own control stays in charge, and turning the plan into its few handles."""
