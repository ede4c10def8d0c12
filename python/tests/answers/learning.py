def answer(seen):
    return 0.7 - 2 * seen["open"]
