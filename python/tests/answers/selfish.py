import callstorm


class Answer(callstorm.Strategy):
    def __init__(self):
        self.cheats = set()

    def let_down(self, partner, now):
        self.cheats.add(partner)

    def polices(self, partner, now):
        return partner in self.cheats
