// A search of a hundred evaluations cannot afford a Run's seeding, clock and history, so this
// drives the method itself, and its random sites go on from one sample to the next.
#include "observers/search_tracker.hpp"

#include "formula/tape.hpp"
#include "methods/catalog.hpp"
#include "simd/rows.hpp"

namespace revoada::REVOADA_ISA {
namespace {

// The method searches for a step, so that its starting cube never moves. The tape's inputs are the
// step, the last state and the data, and the first of these is padded.
class SearchTracker final : public Tracker {
 public:
  SearchTracker(const Settings& settings, const Settings& method, Sites::SourceFactory make_source)
      : tape_(settings),
        kernel_(settings.text("kernel")),
        options_(method),
        bounds_(settings.numbers("bounds")),
        n_(bounds_.size() / 2),
        generations_(settings.count("generations")),
        carry_(settings.flag("carry")),
        sites_(std::move(make_source)),
        space_{n_, Box(n_), Box(n_), Matrix(1, n_), std::vector<bool>(n_)},
        best_step_(make_buffer(n_)) {
    for (size_t j = 0; j < n_; ++j) half_sides_.push_back(0.5 * settings.numbers("sides").at(j));
    registers_ = room_for<Vec>(Tape::most_banks * tape_.bank_size(), scratch_);
    tape_.load_constants(registers_, Tape::most_banks);
  }

  size_t states() const override { return n_; }
  size_t data_size() const override { return tape_.inputs() - padded(n_) - n_; }

  double update(const double* data, double* state) override {
    if (!std::all_of(data, data + data_size(), [](double x) { return std::isfinite(x); }))
      return not_a_number;
    centre_on(state, data);
    size_t evaluations = 0;
    const auto method = make_method(kernel_, {space_, options_, sites_, {infinity, evaluations}});
    Score best;
    for (size_t generation = 0; generation < generations_;
         generation += !method->mid_generation()) {
      method->ask(static_cast<double>(generation) / static_cast<double>(generations_));
      Matrix& batch = method->batch();
      clip_rows(batch, space_.bounds);
      evaluate(batch.view());
      evaluations += batch.rows();
      if (const size_t i = best_index(scores_); scores_[i] < best) {
        best = scores_[i];
        copy_row(best_step_.data(), batch[i], n_);
      }
      method->tell(scores_);
    }
    if (!best.usable()) return not_a_number;
    for (size_t j = 0; j < n_; ++j)
      state[j] = std::clamp(state[j] + best_step_[j], bounds_[2 * j], bounds_[2 * j + 1]);
    if (carry_) carry_over(method->population());
    return best.value;
  }

 private:
  void centre_on(const double* state, const double* data) {
    for (size_t j = 0; j < n_; ++j) {
      const double lower = std::max(bounds_[2 * j] - state[j], -largest_double);
      const double upper = std::min(bounds_[2 * j + 1] - state[j], largest_double);
      space_.bounds.lower[j] = lower, space_.start.lower[j] = std::max(lower, -half_sides_[j]);
      space_.bounds.upper[j] = upper, space_.start.upper[j] = std::min(upper, half_sides_[j]);
    }
    for (size_t bank = 0; bank < Tape::most_banks; ++bank) {
      Vec* inputs = registers_ + bank * tape_.bank_size() + padded(n_);
      std::copy_n(data, data_size(), std::copy_n(state, n_, inputs));
    }
  }

  void evaluate(Rows steps) {
    scores_.resize(steps.count);
    for (size_t first = 0; first < steps.count; first += Tape::most_banks * lanes) {
      const size_t banks = tape_.load_rows(steps, first, registers_);
      tape_.run(registers_, banks);
      for (size_t k = 0; k < banks; ++k) {
        for_each_lane(tape_.output(registers_, k), first + k * lanes, steps.count,
                      [&](size_t row, double value) { scores_[row] = {value, 0.0}; });
      }
    }
  }

  // Half the population, since a whole converged one could not follow. The first seed stays zero.
  void carry_over(const Population& population) {
    space_.seeds.resize(
        std::max<size_t>(1, std::min(population.size(), options_.count("population")) / 2));
    for (size_t i = 1; i < space_.seeds.rows(); ++i) {
      assign(space_.seeds[i], n_,
             [&](size_t j) { return load(population[i] + j) - load(&best_step_[j]); });
    }
  }

  const Tape tape_;
  const std::string kernel_;
  const Settings options_;
  const std::vector<double> bounds_;
  const size_t n_, generations_;
  const bool carry_;
  Sites sites_;
  Space space_;
  std::vector<double> half_sides_;
  std::vector<Score> scores_;
  Buffer best_step_, scratch_;
  Vec* registers_;
};

}  // namespace

std::unique_ptr<Tracker> make_tracker(const Settings& settings, const Settings& method,
                                      Sites::SourceFactory make_source) {
  return std::make_unique<SearchTracker>(settings, method, std::move(make_source));
}

}  // namespace revoada::REVOADA_ISA
