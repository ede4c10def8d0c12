from twins import EqualSplit

Answer = EqualSplit
