"""The claims of the paper: what each says, how it is measured, and the rule for its verdict."""
