// `auto`: a portfolio of searches. Its parts are in portfolio/: a scheduler says which search runs,
// a seat runs it, and a dispatcher makes the batches.
#include "methods/catalog.hpp"
#include "methods/restarting_method.hpp"
#include "portfolio/dispatcher.hpp"
#include "searches/sequential_quadratic.hpp"

namespace revoada::REVOADA_ISA {
namespace {

class Portfolio final : public RestartingMethod {
 public:
  explicit Portfolio(const Setup& setup)
      : RestartingMethod(setup),
        scheduler_(situation_),
        dispatcher_(setup, make_lshade, situation_, scheduler_) {}

  bool reads_limits() const override { return true; }
  bool wants_slopes() const override { return dispatcher_.wants_slopes(); }
  bool mid_generation() const override { return in_generation_ > 0; }
  bool exhausted() const override { return dispatcher_.exhausted(); }

  void note_readings(std::span<const Reading> readings) override {
    readings_ = readings;
    if (scheduler_.follows_limits) return;
    size_t count = 0;
    for (const Reading& reading : readings) count = std::max(count, reading.limits.values.size());
    scheduler_.follows_limits = count > 0 && SequentialQuadratic::suits(situation_.space, count);
  }

  void note_larger_budget() override {
    scheduler_.note_larger_budget();
    dispatcher_.note_larger_budget();
  }

 private:
  void open(Matrix& batch) override { dispatcher_.open(batch); }

  void note_opening(const Matrix& batch, Scores scores) override {
    dispatcher_.remember(batch, scores, std::exchange(readings_, {}));
  }

  void propose(Matrix& batch) override { dispatcher_.ask(batch); }

  void update(const Matrix& batch, Scores scores) override {
    dispatcher_.tell(batch, scores, std::exchange(readings_, {}));
    // Stop rules count in generations, which a line search's single points must not use up.
    in_generation_ += scores.size();
    if (static_cast<double>(in_generation_) >= situation_.usual_cma_size()) in_generation_ = 0;
  }

  void archive_state(Archive& archive, size_t awaited) override {
    scheduler_.archive(archive.section("scheduler"));
    archive.require(!scheduler_.follows_limits || SequentialQuadratic::suits(situation_.space, 1),
                    "scheduler");
    archive.field("in_generation", in_generation_);
    dispatcher_.archive(archive, awaited);
  }

  Scheduler scheduler_;
  Dispatcher dispatcher_;
  std::span<const Reading> readings_;
  size_t in_generation_ = 0;  // Its evaluations so far.
};

}  // namespace

std::unique_ptr<Method> make_portfolio(const Setup& setup) {
  return std::make_unique<Portfolio>(setup);
}

}  // namespace revoada::REVOADA_ISA
