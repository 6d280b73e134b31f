"""Solves a model in LP format with HiGHS, on one thread, and prints the seconds, the objective and the bound.

Usage: python3 solve.py MODEL.lp RELATIVE_GAP SECONDS
"""

import sys
import time

import highspy

highs = highspy.Highs()
highs.setOptionValue("output_flag", False)
highs.setOptionValue("threads", 1)
highs.setOptionValue("mip_rel_gap", float(sys.argv[2]))
highs.setOptionValue("time_limit", float(sys.argv[3]))
highs.readModel(sys.argv[1])
started: float = time.perf_counter()
highs.run()
info = highs.getInfo()
print(time.perf_counter() - started, info.objective_function_value, info.mip_dual_bound)
