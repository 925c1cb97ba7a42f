// L-SHADE with a budget of its own, as a search.
#pragma once

#include "searches/search.hpp"

namespace revoada::REVOADA_ISA {

class DifferentialSearch final : public Search {
 public:
  DifferentialSearch(const Setup& setup, MakeMethod* make_lshade)
      : make_lshade_(make_lshade),
        space_(setup.space),
        sites_(setup.sites),
        run_budget_(setup.budget) {
    space_.seeds.resize(0);
    start(4, 0.0, {});  // Opens the draw sites, which a checkpoint expects to exist.
  }

  void start(size_t population, double budget, const Score& rival) {
    Settings options;
    options.set("population", static_cast<double>(population));
    options.set("variant", "lshade");
    options.set("memory", 6.0);
    options.set("elite", 0.11);
    options.set("archive_rate", 2.0);
    method_ = make_lshade_({space_, options, sites_, run_budget_});
    population_ = population;
    budget_ = budget;
    rival_ = rival;
    spent_ = 0.0;
  }

  void ask(Matrix& batch) override {
    method_->ask(spent_ / budget_);
    batch = method_->batch();
  }

  void tell(const Matrix& batch, Scores scores) override {
    method_->batch() = batch;
    method_->tell(scores);
    spent_ += static_cast<double>(scores.size());
  }

  bool finished() const override {
    if (spent_ >= budget_) return true;
    const auto& scores = method_->population().scores;
    if (scores.empty()) return false;
    const auto [best, worst] = std::minmax_element(scores.begin(), scores.end());
    const double range = worst->value - best->value;
    return worst->usable() &&
           (range <= 1e-14 * std::abs(best->value) || is_hopeless(*best, 1e3 * range, rival_));
  }

  void archive(Archive archive, size_t awaited) override {
    archive.index("population", population_, (size_t{1} << 24) / space_.dimension);
    archive.require(population_ >= 4, "population");
    if (archive.loading()) start(population_, 0.0, {});
    archive.field("budget", budget_);
    archive.field("spent", spent_);
    archive.require(spent_ >= 0.0 && budget_ > 0.0, "spent");
    archive.field("rival", rival_);
    Archive section = archive.section("lshade");
    method_->archive(section);
    archive.require(awaited == 0 || awaited == method_->batch().rows(), "lshade");
  }

 private:
  MakeMethod* make_lshade_;
  Space space_;
  Sites& sites_;
  Budget run_budget_;
  std::unique_ptr<Method> method_;
  size_t population_ = 0;
  double budget_ = 0.0, spent_ = 0.0;
  Score rival_;
};

}  // namespace revoada::REVOADA_ISA
