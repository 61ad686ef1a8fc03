"""The built-in stages. They are found through the entry-point group `mien`, like any others."""

import mien
from mien.plugins.appraisal.categorical import Categorical
from mien.plugins.appraisal.mimicry import Mimicry
from mien.plugins.appraisal.occ import Occ
from mien.plugins.appraisal.pad import Pad
from mien.plugins.appraisal.text import Text
from mien.plugins.combination.additive import Additive
from mien.plugins.combination.channels import Channels
from mien.plugins.input.bml import Bml
from mien.plugins.input.detector import Detector
from mien.plugins.input.events import Events, TextLines
from mien.plugins.input.joystick import Joystick
from mien.plugins.input.trackers.facsvatar import Facsvatar
from mien.plugins.input.trackers.livelink import LiveLinkIn
from mien.plugins.input.trackers.vmc import VmcIn
from mien.plugins.mapping.corners import Corners
from mien.plugins.mapping.fuzzy import Fuzzy
from mien.plugins.mapping.prototypes import Prototypes
from mien.plugins.mapping.repertoire import Repertoire
from mien.plugins.mapping.units import Units
from mien.plugins.mapping.vectors import Vectors
from mien.plugins.renderers.audio import Audio
from mien.plugins.renderers.blender import Blender
from mien.plugins.renderers.fap import Fap
from mien.plugins.renderers.gltf import Gltf
from mien.plugins.renderers.livelink import LiveLinkOut
from mien.plugins.renderers.opengl import OpenGL
from mien.plugins.renderers.sketch import Sketch
from mien.plugins.renderers.table import Table
from mien.plugins.renderers.vmc import VmcOut
from mien.plugins.renderers.web import Web
from mien.plugins.voices.espeak import Espeak
from mien.plugins.voices.piper import Piper
from mien.plugins.voices.system import System


@mien.hookimpl
def mien_stages() -> list[type]:
    return [
        *(Events, TextLines, Bml, Detector, Joystick, LiveLinkIn, VmcIn, Facsvatar),
        *(Espeak, System, Piper),
        *(Categorical, Pad, Occ, Text, Mimicry),
        *(Vectors, Fuzzy, Units, Repertoire, Corners, Prototypes),
        *(Channels, Additive),
        *(OpenGL, Sketch, Web, Audio, Table, Fap, Gltf, Blender, LiveLinkOut, VmcOut),
    ]
