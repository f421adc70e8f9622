"""HLS and DASH titles for tests: ones that ffmpeg packages, and ones whose segments are noise."""
from harness import FOR_AN_HOUR, Generated, wait_for
from videos import clip, ffmpeg, made_once

HLS = "-f hls -hls_time 2 -hls_playlist_type vod"
DASH = "-f dash -seg_duration 2"

# Name: the playlist that a player asks for, and how ffmpeg makes it.
PACKAGES = {
    "hls-ts": ("v.m3u8", f"{HLS} v.m3u8"),
    "hls-fmp4-apart": ("master.m3u8", f"{HLS} -hls_segment_type fmp4 -master_pl_name master.m3u8 "
                                      "-var_stream_map v:0,agroup:a|a:0,agroup:a s%v.m3u8"),
    "hls-ranges": ("v.m3u8", f"{HLS} -hls_segment_type fmp4 -hls_flags single_file v.m3u8"),
    "hls-encrypted": ("v.m3u8", f"{HLS} -hls_enc 1 -hls_enc_key 0123456789abcdef v.m3u8"),
    "dash-timeline": ("v.mpd", f"{DASH} v.mpd"),
    "dash-template": ("v.mpd", f"{DASH} -use_timeline 0 v.mpd"),
    "dash-list": ("v.mpd", f"{DASH} -single_file 1 v.mpd"),
    "dash-base": ("v.mpd", f"{DASH} -single_file 1 -global_sidx 1 v.mpd"),
}


def describe_by_index(folder, seconds):
    """ffmpeg writes a sidx, but no manifest that relies on it."""
    sets = ""
    for number, kind in enumerate(["video", "audio"]):
        content = (folder / f"v-stream{number}.mp4").read_bytes()
        start = content.index(b"sidx") - 4
        end = start + int.from_bytes(content[start:start + 4], "big")
        sets += (f'<AdaptationSet mimeType="{kind}/mp4"><Representation id="{number}" '
                 f'bandwidth="1"><BaseURL>v-stream{number}.mp4</BaseURL><SegmentBase indexRange='
                 f'"{start}-{end - 1}"><Initialization range="0-{start - 1}"/></SegmentBase>'
                 '</Representation></AdaptationSet>')
    (folder / "v.mpd").write_bytes(mpd(sets, seconds, "on-demand"))


def amend(playlist, old, new):
    playlist.write_text(playlist.read_text().replace(old, new))


def package(name, seconds=8, film=None):
    """The playlist's path, in a folder that holds the whole title. It is made once."""
    def make(folder):
        folder.mkdir()
        ffmpeg(*words, cwd=folder)
        if name == "dash-base":
            describe_by_index(folder, seconds)
        if name == "dash-list":  # or ffmpeg, as a player, skips the first segment
            amend(folder / playlist, 'startNumber="1"', 'startNumber="0"')
        if name == "hls-fmp4-apart":  # hls.js needs them, and ffmpeg omits them for a copy
            amend(folder / playlist, "RESOL", 'CODECS="avc1.4d400c,mp4a.40.2",RESOL')

    playlist, recipe = PACKAGES[name]
    words = ["-i", str(film or clip("moov-first.mp4", seconds)), "-c", "copy", "-b:v", "500k",
             *(word.replace("|", " ") for word in recipe.split())]
    return made_once(name, words, make) / playlist


def publish(origin, playlist, prefix="/t/"):
    """Serves the playlist's folder, and returns the playlist's path at the origin."""
    for path in playlist.parent.iterdir():
        origin.add(prefix + path.name, path, FOR_AN_HOUR)
    return prefix + playlist.name


def media_playlist(names, seconds=2, first=None, head=""):
    """A live one if `first`, its media sequence number, is given."""
    lines = ["#EXTM3U", f"#EXT-X-TARGETDURATION:{seconds:.0f}",
             f"#EXT-X-MEDIA-SEQUENCE:{first or 0}", *head.split(),
             *(f"#EXTINF:{seconds},\n{name}" for name in names),
             "#EXT-X-ENDLIST\n" if first is None else ""]
    return "\n".join(lines).encode()


def mpd(sets, seconds, profile="live", head=""):
    return (f'<?xml version="1.0"?>\n<MPD xmlns="urn:mpeg:dash:schema:mpd:2011" type="static" '
            f'profiles="urn:mpeg:dash:profile:isoff-{profile}:2011" minBufferTime="PT2S" '
            f'mediaPresentationDuration="PT{seconds}S">{head}<Period>{sets}</Period></MPD>'
            ).encode()


def add_segments(origin, prefix, sizes):
    """Serves PREFIX0.seg and so on, and returns their bodies by path."""
    paths = [f"{prefix}{number}.seg" for number in range(len(sizes))]
    return {path: origin.add(path, Generated(size, len(origin.resources)), FOR_AN_HOUR).body
            for path, size in zip(paths, sizes)}


def add_hls(origin, stem, sizes, seconds=2):
    """Serves STEM.m3u8, and returns its segments."""
    segments = add_segments(origin, stem, sizes)
    names = [path.rpartition("/")[2] for path in segments]
    origin.add(f"{stem}.m3u8", media_playlist(names, seconds), FOR_AN_HOUR)
    return segments


LADDER = {"big": 100_000, "small": 50_000, "sound": 8_000}  # bytes in a segment


def add_ladder(origin, count=6, seconds=2):
    """Two videos and their audio as /l/master.m3u8, and again as /d/v.mpd."""
    for name, size in LADDER.items():
        add_hls(origin, f"/l/{name}", [size] * count, seconds)
        add_segments(origin, f"/d/{name}", [size] * count)
    origin.add("/l/master.m3u8", b"""#EXTM3U
#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="a",NAME="the sound",URI="sound.m3u8"
#EXT-X-STREAM-INF:BANDWIDTH=440000,RESOLUTION=1280x720,AUDIO="a"
big.m3u8
#EXT-X-STREAM-INF:BANDWIDTH=240000,RESOLUTION=640x360,AUDIO="a"
small.m3u8
""", FOR_AN_HOUR)
    origin.add("/d/v.mpd", mpd(f"""
<SegmentTemplate media="$RepresentationID$$Number$.seg" startNumber="0" duration="{seconds}"/>
<AdaptationSet mimeType="video/mp4"><Representation id="big" bandwidth="400000" height="720"/>
<Representation id="small" bandwidth="200000" height="360"/></AdaptationSet>
<AdaptationSet mimeType="audio/mp4"><Representation id="sound" bandwidth="32000"/></AdaptationSet>
""", count * seconds), FOR_AN_HOUR)


def renditions(weir):
    """The segmented titles in the cache, largest first."""
    titles = weir.api("objects?sort=size&order=desc&limit=1000")["objects"]
    return [title for title in titles if title["plan"] and title["format"] in ("hls", "dash")]


def await_renditions(weir, count=1):
    """The same, once there are at least so many, all are staged, and the disk has caught up."""
    def are_staged():
        found = renditions(weir)
        return len(found) >= count and all(title["state"] == "staged" for title in found)

    wait_for(are_staged, what="renditions to be staged")
    weir.settle()
    return renditions(weir)


def public_playlists(data):
    return sorted(path for folder in ("hls", "dash", "hls-dash")
                  for path in (data / "media" / folder).rglob("*")
                  if path.suffix in (".m3u8", ".mpd"))
