import callstorm


class Answer(callstorm.Strategy):
    def respond(self, bargain):
        is_patient = bargain.discounts[0] == 1
        return callstorm.Response.hold_out_for(1 - bargain.progress**5 if is_patient else 0.2)
