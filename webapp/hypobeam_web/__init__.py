"""The web app: accounts, projects, runs, their pages and API, and the processes that serve them."""
