"""Changes to vtk.js's shaders that turn its square points into shaded markers, each of its own size."""

from typing import Any

from hypobeam_ui.viewer.meshes import STEPS_PER_PIXEL

# Distance from the marker's centre, 1 on its outline. `p` runs from -1 to 1, to the right and down.
_OUTLINES = {
    "disc": "length(p)",
    "diamond": "abs(p.x) + abs(p.y)",
    "triangle": "max(1.732 * abs(p.x) + p.y + 0.25, -2.0 * (p.y + 0.25)) / 1.2",
    "cross": "max(max(abs(p.x), abs(p.y)), min(abs(p.x), abs(p.y)) / 0.3)",
}

# The property's point size is the screen's pixel ratio, which the browser sets. A marker is drawn a little nearer
# than it is, so that the well it sits on does not cut it in two.
_SIZE = f"""
gl_PointSize = max(1.0, pointSize * scalarColor.a * {255 / STEPS_PER_PIXEL});
gl_Position.z -= 0.004 * gl_Position.w;
if (scalarColor.a == 0.0) gl_Position = vec4(2.0, 2.0, 2.0, 1.0);
"""

_SHADE = """
vec2 p = 2.0 * gl_PointCoord - 1.0;
float outward = {outline};
if (outward > 1.0) discard;
float shine = 0.3 * (1.0 - smoothstep(0.0, 0.8, distance(p, vec2(-0.3, -0.35))));
vec3 face = mix(vertexColorVSOutput.rgb, vec3(1.0), shine);
gl_FragData[0] = vec4(face * (1.0 - 0.35 * smoothstep(0.65, 1.0, outward)), 1.0);
"""


def shader_changes(shape: str) -> list[dict[str, Any]]:
    return [
        {"shaderType": shader, "originalValue": mark, "replacementValue": f"{mark}\n{code}", "replaceFirst": True}
        for shader, mark, code in (
            ("Vertex", "//VTK::Picking::Impl", _SIZE),
            ("Fragment", "//VTK::Light::Impl", _SHADE.format(outline=_OUTLINES[shape])),
        )
    ]
