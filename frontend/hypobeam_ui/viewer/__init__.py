"""The 3D viewer: one child process for each open viewer runs trame, and the browser draws with vtk.js.

The web process imports only `scene`, `wire` and `assets`, which load neither VTK nor trame's server.
"""
