"""Fixed-point codes, as lists of bits with the highest first."""

from itertools import accumulate
from operator import xor


def encode(x, low, high, bits, gray=False):
    code = int((x - low) / (high - low) * (2**bits - 1) + 0.5)
    return [int(bit) for bit in format(code ^ (code >> 1) if gray else code, f"0{bits}b")]


def decode(string, low, high, gray=False):
    code = 0
    for bit in accumulate(string, xor) if gray else string:
        code = 2 * code + bit
    return low + code * (high - low) / (2 ** len(string) - 1)
