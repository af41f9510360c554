from hypobeam_web.projects.models.audit import AuditEntry, record
from hypobeam_web.projects.models.files import DataFile, Upload, WaveformFile
from hypobeam_web.projects.models.parts import (
    Calibration,
    Geometry,
    ListItem,
    PickSet,
    Shot,
    Stage,
    VelocityModel,
    Well,
)
from hypobeam_web.projects.models.project import Membership, Project

__all__ = [
    "AuditEntry",
    "Calibration",
    "DataFile",
    "Geometry",
    "ListItem",
    "Membership",
    "PickSet",
    "Project",
    "Shot",
    "Stage",
    "Upload",
    "VelocityModel",
    "WaveformFile",
    "Well",
    "record",
]
