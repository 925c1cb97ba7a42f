// Rounds of annealing, each with a larger bank than the last. New folds are made in broods from a
// bank that stands still, and are offered in order, so the threads do not affect the result.
#include "folding/annealing.hpp"

#include <chrono>
#include <deque>

#include "core/team.hpp"
#include "folding/chain_energy.hpp"
#include "folding/relaxer.hpp"

namespace revoada::REVOADA_ISA {
namespace {

std::unique_ptr<Differentiable> chain_energy(const std::string& sequence, size_t space) {
  if (space == 2) return std::make_unique<ChainEnergy<2>>(sequence);
  return std::make_unique<ChainEnergy<3>>(sequence);
}

class Annealing final : public FoldSearch {
 public:
  Annealing(const Settings& settings, const Key& key)
      : sequence_(settings.text("sequence")),
        space_(settings.count("space")),
        max_evals_(settings.count("max_evals")),
        target_(settings.number_or("target", -infinity)),
        key_(key[0]),
        energy_(chain_energy(sequence_, space_)),
        team_(settings.count("threads")) {
    for (size_t member = 0; member < team_.size(); ++member)
      relaxers_.emplace_back(*energy_, sequence_, space_);
    plan_brood();
  }

  void advance(double seconds) override {
    const auto deadline = Clock::now() + std::chrono::duration<double>(seconds);
    do {
      team_.share(brood_.size(), [&](size_t child, size_t member) {
        if (brood_[child].evaluations > 0 || (child > 0 && Clock::now() > deadline)) return;
        const RandomStream random(split_mix(key_, made_ + child));
        relaxers_[member].make(filling() ? nullptr : &bank_, entry_energy_, best_.fold.energy,
                               random, allowance_, brood_[child]);
      });
      if (std::all_of(brood_.begin(), brood_.end(),
                      [](const auto& x) { return x.evaluations > 0; }))
        take_brood();
    } while (!done() && Clock::now() < deadline);
  }

  bool done() const override { return evaluations_ >= max_evals_ || best_.fold.energy <= target_; }
  double energy() const override { return best().fold.energy; }

  size_t evaluations() const override {
    size_t count = evaluations_;
    for (const RelaxedFold& child : brood_) count += child.evaluations;
    return count;
  }

  std::vector<double> angles() const override {
    std::vector<double> angles = best().variables;
    if (space_ == 2 && !angles.empty()) {
      std::adjacent_difference(angles.begin(), angles.end(), angles.begin());
      angles.erase(angles.begin());
    }
    for (double& angle : angles) angle = std::remainder(angle, 2 * pi);
    return angles;
  }

 private:
  using Clock = std::chrono::steady_clock;
  using RelaxedFold = Relaxer::RelaxedFold;

  bool filling() const { return bank_.size() < bank_size_; }

  // A brood that the clock cut short still counts.
  const RelaxedFold& best() const {
    const RelaxedFold* best = &best_;
    for (const RelaxedFold& child : brood_) {
      if (child.evaluations > 0 && child.fold.energy < best->fold.energy) best = &child;
    }
    return *best;
  }

  void plan_brood() {
    const size_t left = max_evals_ - evaluations_;
    allowance_ = std::min<size_t>(left, 3000);
    const size_t wanted = filling() ? bank_size_ - bank_.size() : bank_size_;
    brood_.resize(left == 0 ? 0 : std::min(wanted, left / allowance_));
    for (RelaxedFold& child : brood_) child.evaluations = 0;
    entry_energy_ = filling() ? infinity : bank_[bank_.worst()].energy;
  }

  void take_brood() {
    const bool was_filling = filling();
    const double share = static_cast<double>(age_) / static_cast<double>(round_length());
    const double radius = spread_ * 0.38 * std::pow(0.3, share);
    for (const RelaxedFold& child : brood_) {
      evaluations_ += child.evaluations;
      if (child.fold.energy < best_.fold.energy) best_ = child;
      if (!(child.fold.energy < entry_energy_)) continue;
      if (was_filling) {
        bank_.add(child.fold);
      } else {
        bank_.offer(child.fold, radius);
      }
    }
    // Earlier winners come in late, to be crossed with what this round found by itself.
    if (share >= 0.6 && !joined_) {
      for (const Fold& winner : winners_) bank_.offer(winner, radius);
      joined_ = true;
    }
    made_ += brood_.size();
    if (was_filling && !filling()) spread_ = bank_.mean_distance();
    if (!was_filling && (age_ += brood_.size()) >= round_length()) begin_round();
    plan_brood();
  }

  size_t round_length() const { return bank_size_ * (5 + sequence_.size() * sequence_.size() / 5); }

  void begin_round() {
    bank_size_ = std::min<size_t>(2000, bank_size_ * 3 / 2);
    winners_ = bank_.best_quarter();
    joined_ = false;
    bank_.clear();
    age_ = 0;
  }

  const std::string sequence_;
  const size_t space_, max_evals_;
  const double target_;
  const std::uint64_t key_;
  const std::unique_ptr<Differentiable> energy_;
  ThreadTeam team_;
  std::deque<Relaxer> relaxers_;

  Bank bank_;
  std::vector<Fold> winners_;
  bool joined_ = false;
  size_t bank_size_ = 32, age_ = 0;  // Its age is the folds that it has been offered.
  double spread_ = 0.0, entry_energy_ = infinity;
  std::vector<RelaxedFold> brood_;  // One that has no evaluations is not made yet.
  RelaxedFold best_;
  size_t made_ = 0, evaluations_ = 0, allowance_ = 0;
};

}  // namespace

std::unique_ptr<FoldSearch> make_fold_search(const Settings& settings, const Key& key) {
  return std::make_unique<Annealing>(settings, key);
}

}  // namespace revoada::REVOADA_ISA
