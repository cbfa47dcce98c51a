"""The population methods: the GA, differential evolution and DECS."""
