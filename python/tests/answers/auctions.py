import callstorm


class Answer(callstorm.Strategy):
    def declare(self, partner, need):
        return callstorm.Demand([(lot.rate, 1.05 if lot.worth > 1 else 0.1) for lot in need.lots])
