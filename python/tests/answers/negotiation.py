import callstorm


class Answer(callstorm.Controller):
    paused_until = 0

    def admit(self, arrival, agent):
        if agent.monitor.queue > 30:
            agent.send(arrival.entry, 0.02)
        return agent.now >= self.paused_until

    def receive(self, sender, message, agent):
        self.paused_until = agent.now + message
