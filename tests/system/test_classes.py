"""Service classes, in the server and in replay."""
import random
import shutil
import subprocess

import pytest
from harness import FOR_AN_HOUR, KIB, Generated, run_weir
from traces import as_csv, bursty, save
from videos import weir_json


def standing(weir, *keys):
    return {each["name"]: tuple(each[key] for key in keys)
            for each in weir.api("classes")["classes"]}


def test_plays_are_counted_by_path_type_and_network(origin, weir):
    for path in "/talks/a", "/b.mp4", "/c":
        origin.add(path, Generated(KIB), FOR_AN_HOUR)
    weir.start(class_control="none", **{"class": [
        "far 10% net=10.0.0.0/8", "talks 50% path=/talks/", "films 20% type=video/ net=127.0.0.0/8"
    ]})
    for path in "/talks/a", "/talks/a", "/b.mp4", "/b.mp4", "/b.mp4", "/b.mp4", "/c":
        weir.hold(path)
    assert standing(weir, "goal", "plays", "hits", "share") == {
        "far": (0.1, 0, 0, 0), "talks": (0.5, 2, 1, 0.4), "films": (0.2, 4, 3, 0.6),
        "other": (0.2, 1, 0, 0)}
    assert "talks 50.0% 40.0% 25.0% 50.0% 2" in " ".join(weir.ctl("classes").stdout.split())
    metrics = weir.ctl("metrics").stdout
    assert 'weir_class_hits_total{class="films"} 3\n' in metrics
    if shutil.which("promtool"):
        subprocess.run(["promtool", "check", "metrics"], input=metrics, text=True, check=True)


@pytest.mark.parametrize("favoured, other", ["ab", "ba"])
def test_the_heavier_class_keeps_its_titles_also_after_a_restart(origin, weir, favoured, other):
    def play(path):
        origin.add(path, Generated(100 * KIB), FOR_AN_HOUR)
        weir.hold(path)

    weir.start(cache_size="450K", policy="weblru2", policy_opt="burst=0s")
    weir.set(**{"class": f"first 98% path=/{favoured}/, second 2%"}, class_control="fixed")
    for path in "/a/1", "/b/1", "/a/2", "/b/2":
        play(path)
    weir.restart().set(policy_opt="burst=1ms")
    for number in 3, 4:
        play(f"/{other}/{number}")
    assert {title["path"] for title in weir.api("objects")["objects"]} >= {
        f"/{favoured}/1", f"/{favoured}/2"}
    weir.set(**{"class": None}, policy="lru", policy_opt="none")
    play(f"/{other}/5")
    assert standing(weir) == {} and not weir.title(f"/{favoured}/1")


def test_a_class_that_falls_short_gains_weight(origin, weir):
    weir.start(policy="weblru2", class_period="0s", class_requests=6,
               **{"class": "short 50% path=/s/"})
    for path in "/a", "/s/1", "/s/2", "/s/3":
        origin.add(path, Generated(KIB), FOR_AN_HOUR)
    for path in "/a", "/a", "/s/1", "/s/2", "/a":
        weir.hold(path)
    assert standing(weir, "weight") == {"short": (0.5,), "other": (0.5,)}
    weir.set(cutoff="1M")
    weir.hold("/s/3")
    assert standing(weir, "weight") == {"short": (0.666667,), "other": (0.333333,)}


def test_bad_classes_change_nothing(weir):
    weir.start()
    for wish, cause in [("class=a 50% path=/a", "weblru2"), ("class=a 150%", "share")]:
        result = weir.ctl("set", wish)
        assert result.returncode == 2 and cause in result.stderr
    assert "no classes" in weir.ctl("classes").stdout


def test_in_replay_adaptive_weights_end_nearest_a_feasible_goal(tmp_path):
    chance, count = random.Random(1), 60_000
    ranks = chance.choices(range(500), [(rank + 1) ** -0.8 for rank in range(500)], k=count)
    names = chance.choices(["busy", "quiet"], [0.85, 0.15], k=count)
    requests = save(tmp_path / "requests.csv", "time,id\n" + "".join(
        f"{3 * time},{name}/{rank}\n" for time, (name, rank) in enumerate(zip(names, ranks))))
    none, fixed, adaptive = (
        weir_json("replay", "--requests", requests, "--cache-size=100", "--warmup=50%",
                  "--policy=weblru2", "--class=busy 60% path=/busy/", "--class-requests=200",
                  "--class-control", control)["runs"][0]
        for control in ("none", "fixed", "adaptive"))
    assert adaptive["class_deviation"] < 0.02 < min(none["class_deviation"],
                                                    fixed["class_deviation"])
    assert [each["requests"] for each in adaptive["classes"]] == [
        names[count // 2:].count(name) for name in ("busy", "quiet")]


def test_replay_classes_titles_and_logs_by_path(tmp_path):
    for name in "talks/é.csv", "b.csv":
        save(tmp_path / "titles" / name, as_csv(bursty(100)))
    line = '::1 - - [18/Dec/2026:21:{}:00 +0000] "GET {} HTTP/1.1" 200 500000\n'
    log = save(tmp_path / "log", "".join(line.format(10 + 5 * minute, path) for minute, path in
                                         enumerate(["/talks/%C3%A9", "/b", "/talks/%C3%A9"])))
    table = save(tmp_path / "plays.csv", "time,title\n0,é\n300,b\n600,é\n")
    titles = ["--titles", tmp_path / "titles", "--cutoff=100k"]
    flags = ["replay", "--cache-size=1G", "--class=talks 50% path=/talks/é"]
    for source in [log], [log, *titles], [table, *titles]:
        run, = weir_json(*flags, "--requests", *source)["runs"]
        assert [(each["requests"], each["hit_ratio"]) for each in run["classes"]] == [
            (2, 0.5), (1, 0)]
    assert "share 100.0%" in run_weir(*flags, "--requests", log).stdout
    for wrong, cause in ("--policy=lru", "weblru2"), ("--class=x 9% net=::1", "no types or net"):
        result = run_weir(*flags, "--requests", log, wrong)
        assert result.returncode == 2 and cause in result.stderr
