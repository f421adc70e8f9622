"""Usage: playbin.py URI SECONDS

Has GStreamer's playbin seek to SECONDS and play to the end, and prints a digest of each picture."""
import hashlib
import sys

import gi

gi.require_version("Gst", "1.0")
from gi.repository import Gst  # noqa: E402

Gst.init(None)
PATIENCE = 60 * Gst.SECOND

player = Gst.ElementFactory.make("playbin")
pictures = Gst.parse_launch("appsink sync=false")
player.set_property("uri", sys.argv[1])
player.set_property("video-sink", pictures)
player.set_property("audio-sink", Gst.parse_launch("fakesink sync=false"))

player.set_state(Gst.State.PAUSED)
assert player.get_state(PATIENCE)[0] == Gst.StateChangeReturn.SUCCESS
assert player.seek_simple(Gst.Format.TIME, Gst.SeekFlags.FLUSH | Gst.SeekFlags.ACCURATE,
                          int(float(sys.argv[2]) * Gst.SECOND))
player.set_state(Gst.State.PLAYING)
while sample := pictures.emit("try-pull-sample", PATIENCE):
    buffer = sample.get_buffer()
    print(hashlib.md5(buffer.extract_dup(0, buffer.get_size())).hexdigest())
assert pictures.get_property("eos")
player.set_state(Gst.State.NULL)
