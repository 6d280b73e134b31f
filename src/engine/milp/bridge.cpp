// Runs CBC's branch and cut so that it can be stopped, and leaves the host as it was.
//
// CBC's C interface cannot be interrupted, and its driver keeps global state. So the search is set
// up here, without the preprocessing and the heuristics that preprocess: stopped halfway, those
// crash or report a false optimum.

#include <algorithm>
#include <limits>

#include "CbcEventHandler.hpp"
#include "CbcHeuristic.hpp"
#include "CbcHeuristicDiveCoefficient.hpp"
#include "CbcModel.hpp"
#include "CglFlowCover.hpp"
#include "CglGomory.hpp"
#include "CglKnapsackCover.hpp"
#include "CglMixedIntegerRounding2.hpp"
#include "CglProbing.hpp"
#include "CglTwomir.hpp"
#include "ClpEventHandler.hpp"
#include "ClpSolve.hpp"
#include "OsiClpSolverInterface.hpp"

// These three are mirrored in bridge.rs, which documents their fields.
struct AtoProblem {
  int columns, rows;
  const int *starts, *indices;
  const double *coefficients, *lower, *upper, *costs, *limits, *start;
  double relative_gap, absolute_gap;
  int nodes;
  bool is_small;
};

enum AtoEnding { Finished, NodeLimit, Stopped, Failed };

struct AtoResult {
  AtoEnding ending;
  double objective, bound;
};

namespace {

const double INFINITE = std::numeric_limits<double>::infinity();
// CBC brings its bound up to date only when it would print it.
const int NODES_PER_BOUND = 50;
// Rounds of cuts at the root. A small problem is over sooner by branching.
const int ROOT_PASSES = 50, SMALL_ROOT_PASSES = 3;
// CBC's code for: cut at the root, and in the tree only if that paid.
const int IF_USEFUL = -98;
const int STOPPED_ON_GAP = 2;

struct Run {
  bool (*should_stop)(void *);
  void *context;
  bool stopped;
  // CBC takes an interrupted LP for an infeasible one, so only a bound from before the stop holds.
  double bound;

  bool stops() { return stopped = stopped || should_stop(context); }
};

struct LpEvents : ClpEventHandler {
  Run *run;
  explicit LpEvents(Run *run) : run(run) {}
  ClpEventHandler *clone() const override { return new LpEvents(*this); }
  int event(Event which) override { return which == endOfIteration && run->stops() ? 0 : -1; }
};

struct SearchEvents : CbcEventHandler {
  Run *run;
  explicit SearchEvents(Run *run) : run(run) {}
  CbcEventHandler *clone() const override { return new SearchEvents(*this); }
  CbcAction event(CbcEvent which, void *) override { return event(which); }
  CbcAction event(CbcEvent which) override {
    if (which != node && which != treeStatus && which != generatedCuts)
      return noAction;
    if (!run->stopped && !model_->parentModel())
      run->bound = model_->getBestPossibleObjValue();
    if (!run->stops())
      return noAction;
    // Not every event's answer is heeded, but every loop looks at the clock.
    model_->setMaximumSeconds(0.0);
    return stop;
  }
};

void load(OsiClpSolverInterface &solver, const AtoProblem &problem, Run &run) {
  solver.messageHandler()->setLogLevel(0);
  solver.loadProblem(problem.columns, problem.rows, problem.starts, problem.indices, problem.coefficients,
                     problem.lower, problem.upper, problem.costs, nullptr, problem.limits);
  for (int column = 0; column < problem.columns; column++)
    solver.setInteger(column);
  // Otherwise Clp takes Ctrl-C for itself, and restores the host's handler without its flags.
  ClpSolve options;
  options.setSpecialOption(2, 1);
  solver.setSolveOptions(options);
  LpEvents events(&run);
  solver.getModelPtr()->passInEventHandler(&events);
}

// The model keeps copies of what it is given.
void add_cuts_and_heuristics(CbcModel &model, const AtoProblem &problem) {
  CglGomory gomory;
  CglKnapsackCover knapsack;
  CglMixedIntegerRounding2 rounding_cuts;
  model.addCutGenerator(&gomory, IF_USEFUL);
  model.addCutGenerator(&knapsack, IF_USEFUL);
  model.addCutGenerator(&rounding_cuts, IF_USEFUL);
  model.setMaximumCutPassesAtRoot(problem.is_small ? SMALL_ROOT_PASSES : ROOT_PASSES);
  model.setMaximumCutPasses(1);
  CbcRounding rounding(model);
  CbcHeuristicDiveCoefficient diving(model);
  model.addHeuristic(&rounding);
  model.addHeuristic(&diving);
  if (problem.is_small) {
    model.setNumberStrong(0);
    model.setNumberBeforeTrust(0);
    return;
  }
  CglProbing probing;
  probing.setUsingObjective(1);
  CglFlowCover flow;
  CglTwomir two_step;
  model.addCutGenerator(&probing, IF_USEFUL);
  model.addCutGenerator(&flow, IF_USEFUL);
  model.addCutGenerator(&two_step, IF_USEFUL);
}

AtoResult solve(const AtoProblem &problem, Run &run, double *values) {
  OsiClpSolverInterface solver;
  load(solver, problem, run);
  CbcModel model(solver);
  model.setLogLevel(0);
  model.solver()->setHintParam(OsiDoReducePrint, true, OsiHintTry);
  model.setPrintFrequency(NODES_PER_BOUND);
  model.setMaximumNodes(problem.nodes);
  model.setAllowableFractionGap(problem.relative_gap);
  model.setAllowableGap(problem.absolute_gap);
  SearchEvents events(&run);
  model.passInEventHandler(&events);
  add_cuts_and_heuristics(model, problem);

  model.initialSolve();
  if (run.stopped || !model.isInitialSolveProvenOptimal())
    return {run.stopped ? Stopped : Failed, INFINITE, -INFINITE};
  run.bound = model.solver()->getObjValue();
  if (problem.start) {
    double objective = 0.0;
    for (int column = 0; column < problem.columns; column++)
      objective += problem.costs[column] * problem.start[column];
    model.setBestSolution(problem.start, problem.columns, objective);
    model.setCutoff(objective - model.getCutoffIncrement());
  }
  model.branchAndBound();

  const double *best = model.bestSolution();
  if (best)
    std::copy(best, best + problem.columns, values);
  double objective = best ? model.getObjValue() : INFINITE;
  if (run.stopped)
    return {Stopped, objective, run.bound};
  AtoEnding ending = model.status() == 0 ? Finished : model.isNodeLimitReached() ? NodeLimit : Failed;
  // A search that ends at the root, with nothing better than the start, leaves its bound behind.
  bool is_exhausted = ending == Finished && model.secondaryStatus() != STOPPED_ON_GAP;
  return {ending, objective, is_exhausted ? objective : model.getBestPossibleObjValue()};
}

} // namespace

extern "C" AtoResult ato_cbc_solve(const AtoProblem *problem, bool (*should_stop)(void *), void *context,
                                   double *values) {
  Run run = {should_stop, context, false, -INFINITE};
  try {
    return solve(*problem, run, values);
  } catch (...) {
    return {Failed, INFINITE, -INFINITE};
  }
}
