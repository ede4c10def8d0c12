import callstorm


def answer(heartbeat):
    run = callstorm.start("lesson-holons", set={"duration": 6, "control.hoc.heartbeat": heartbeat})
    run.advance(2)
    run.crash("castle")
    return run.finish().summary["holarchy"]["elections"][0]["at_s"] - 2
