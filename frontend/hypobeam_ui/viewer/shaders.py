"""Changes to vtk.js's shaders."""

from typing import Any

from hypobeam_ui.viewer.meshes import STEPS_PER_PIXEL

Change = dict[str, Any]

_VERTEX_END = "//VTK::Picking::Impl"

# Distance from the marker's centre, 1 on its outline. `p` runs from -1 to 1, to the right and down.
_OUTLINES = {
    "disc": "length(p)",
    "diamond": "abs(p.x) + abs(p.y)",
    "triangle": "max(1.732 * abs(p.x) + p.y + 0.25, -2.0 * (p.y + 0.25)) / 1.2",
    "square": "max(abs(p.x), abs(p.y)) / 0.7",
}

# The property's point size is the screen's pixel ratio, which the browser sets. A marker is drawn a little nearer
# than it is, so that the well it sits on does not cut it in two.
_SIZE = f"""
gl_PointSize = max(1.0, pointSize * scalarColor.a * {255 / STEPS_PER_PIXEL});
gl_Position.z -= 0.002 * gl_Position.w;
if (scalarColor.a == 0.0) gl_Position = vec4(2.0, 2.0, 2.0, 1.0);
"""

_SHADE = """
vec2 p = 2.0 * gl_PointCoord - 1.0;
float outward = {outline};
bool hollow = mod(floor(255.0 * vertexColorVSOutput.a + 0.5), 2.0) > 0.5;
if (outward > 1.0 || (hollow && outward < 0.55)) discard;
float shine = 0.3 * (1.0 - smoothstep(0.0, 0.8, distance(p, vec2(-0.3, -0.35))));
vec3 face = mix(vertexColorVSOutput.rgb, vec3(1.0), shine);
gl_FragData[0] = vec4(face * (1.0 - 0.35 * smoothstep(0.65, 1.0, outward)), 1.0);
"""


def _change(shader: str, mark: str, code: str, *, first: bool = True) -> Change:
    """Puts `code` after `mark`, before or after vtk.js has filled in its own parts."""
    return {"shaderType": shader, "originalValue": mark, "replacementValue": f"{mark}\n{code}", "replaceFirst": first}


def marker(shape: str) -> list[Change]:
    """Shaded markers, each of its own size, in place of square points."""
    shade = _SHADE.format(outline=_OUTLINES[shape])
    return [_change("Vertex", _VERTEX_END, _SIZE), _change("Fragment", "//VTK::Light::Impl", shade)]


BACKDROP = [_change("Vertex", _VERTEX_END, "gl_Position.z = 0.9999 * gl_Position.w;")]
"""Behind everything else, wherever it stands."""

TRANSLUCENT = [_change("Fragment", "float weight =", "100.0 *", first=False)]
"""vtk.js divides by a sum of weights but by no less than 0.01, which turns faint or distant colours grey."""
