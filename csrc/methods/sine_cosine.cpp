// The sine cosine algorithm (Mirjalili 2016).
#include "methods/catalog.hpp"
#include "methods/population_method.hpp"
#include "simd/math.hpp"

namespace revoada::REVOADA_ISA {
namespace {

class SineCosineSearch final : public PopulationMethod {
 public:
  explicit SineCosineSearch(const Setup& setup)
      : PopulationMethod(setup),
        amplitude_(setup.options.number("amplitude")),
        r2_(setup.sites["r2"]),
        r3_(setup.sites["r3"]),
        r4_(setup.sites["r4"]),
        destination_(1, dimension_) {}

 private:
  void begin() override {
    destination_.set_row(0, population_[0]);
    remember_best();
  }

  // x + r1 trig(r2) |r3 best - x|
  void propose(double progress) override {
    const double r1 = amplitude_ * (1.0 - progress);
    const double* best = destination_[0];
    for (size_t i = 0; i < size(); ++i) {
      const double* position = population_[i];
      const double *r2 = r2_.take(dimension_), *r3 = r3_.take(dimension_);
      const double* r4 = r4_.take(dimension_);
      assign(batch_[i], dimension_, [=](size_t j) {
        // A sine is a cosine a quarter turn late.
        const Vec turns = load(r2 + j) - select(load(r4 + j) < 0.5, Vec(0.25), 0.0);
        const Vec y = fnma(2.0, abs(turns - nearbyint(turns)), 0.5), x = load(position + j);
        const Vec wave = y * horner(y * y, coefficients::short_sin_pi);
        return fma(r1 * wave, abs(fnma(2.0 * load(r3 + j), load(best + j), x)), x);
      });
    }
  }

  void update(Scores scores) override {
    replace_all(scores);
    remember_best();
  }

  void remember_best() {
    const size_t best = best_index(population_.scores);
    if (!(population_.scores[best] < destination_score_)) return;
    destination_.set_row(0, population_[best]);
    destination_score_ = population_.scores[best];
  }

  void archive_state(Archive& archive) override {
    archive.field("destination", destination_);
    archive.field("destination_score", destination_score_);
  }

  double amplitude_;
  Site &r2_, &r3_, &r4_;
  Matrix destination_;  // The best point so far.
  Score destination_score_;
};

}  // namespace

std::unique_ptr<Method> make_sine_cosine(const Setup& setup) {
  return std::make_unique<SineCosineSearch>(setup);
}

}  // namespace revoada::REVOADA_ISA
