"""The HTTP API, one module a subject. `api.root` lists their routers."""
