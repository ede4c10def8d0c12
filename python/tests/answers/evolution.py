def answer(payoffs, share):
    for _ in range(20_000):
        first, second = (row[0] * share + row[1] * (1 - share) for row in payoffs)
        share += 0.01 * share * (1 - share) * (first - second)
    return share
