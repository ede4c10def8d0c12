import callstorm


class Answer(callstorm.Controller):
    def admit(self, arrival, agent):
        return agent.monitor.load < (40 if arrival.worth > 1 else 10)
