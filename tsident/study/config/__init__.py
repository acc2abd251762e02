"""Reading and checking a config. `reader` parses YAML, `schema` says what the keys are, `loading` joins them."""
