// A tape as an objective, and as a mapping.
#include "formula/tape.hpp"
#include "objectives/catalog.hpp"

namespace revoada::REVOADA_ISA {
namespace {

// Calls `take(row, output, value)` for every output of every row.
template <class Take>
void run_on_rows(const Tape& tape, Rows points, Buffer& scratch, Take take) {
  if (points.columns != tape.inputs()) throw std::invalid_argument("wrong number of variables");
  Vec* registers = room_for<Vec>(Tape::most_banks * tape.bank_size(), scratch);
  tape.load_constants(registers, Tape::banks_for(points.count));
  for (size_t first = 0; first < points.count; first += Tape::most_banks * lanes) {
    const size_t banks = tape.load_rows(points, first, registers);
    tape.run(registers, banks);
    for (size_t k = 0; k < banks; ++k) {
      for (size_t which = 0; which < tape.outputs(); ++which) {
        for_each_lane(tape.output(registers, k, which), first + k * lanes, points.count,
                      [&](size_t row, double value) { take(row, which, value); });
      }
    }
  }
}

class FormulaObjective final : public Objective {
 public:
  explicit FormulaObjective(const Settings& settings) : tape_(settings) {}

  void evaluate(Rows points, Score* scores, Evaluation& evaluation) const override {
    run_on_rows(tape_, points, evaluation.scratch,
                [=](size_t row, size_t, double value) { scores[row] = {value, 0.0}; });
  }

  size_t granularity() const override { return lanes; }

 private:
  Tape tape_;
};

class FormulaMapping final : public Mapping {
 public:
  explicit FormulaMapping(const Settings& settings) : tape_(settings) {}

  size_t inputs() const override { return tape_.inputs(); }
  size_t outputs() const override { return tape_.outputs(); }

  void apply(Rows points, double* out, Buffer& scratch) const override {
    const size_t width = outputs();
    run_on_rows(tape_, points, scratch,
                [=](size_t row, size_t which, double value) { out[row * width + which] = value; });
  }

 private:
  Tape tape_;
};

}  // namespace

std::unique_ptr<Objective> make_formula(const Settings& settings) {
  return std::make_unique<FormulaObjective>(settings);
}

std::unique_ptr<Mapping> make_formula_mapping(const Settings& settings) {
  return std::make_unique<FormulaMapping>(settings);
}

}  // namespace revoada::REVOADA_ISA
