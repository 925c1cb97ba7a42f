#include "portfolio/mixed_scheduler.hpp"
#include "core/knob.hpp"

namespace revoada::REVOADA_ISA {
namespace {

}  // namespace

MixedScheduler::MixedScheduler(const Situation& situation)
    : situation_(situation),
      numbers_(numeric_space(situation.space)),
      has_reals_(!real_variables(numbers_).empty()),
      has_only_orders_(numbers_.dimension == 0 && situation.integers == 0) {}

double MixedScheduler::share_of(size_t venture) const {
  if (has_only_orders_) return venture == iterating;
  const std::array<double, modelling> shares{KN(SE, 3), has_reals_ ? KN(SI, 0.5) : KN(SJ, 4), numbers_.dimension > 0 ? KN(SN, 0.7) : 0.0, has_reals_ ? KN(SH, 2) : 0.0};
  return shares[venture] * (venture == leader_ ? KN(LF, 2) : 1.0);
}

MixedScheduler::Venture MixedScheduler::next() {
  const double left = situation_.evaluations_left();
  const bool is_first = std::ranges::max(runs_) == 0.0;
  size_t chosen = iterating;
  if (is_first && situation_.is_sparing() && left < KN(MB, 1000) && (!has_only_orders_ || KN(MO, 0) > 0)) {
    chosen = modelling;
  } else if (runs_[modelling] > 0.0 && runs_[tuning] == 0.0 && share_of(tuning) > 0.0) {
    chosen = tuning;
  } else {
    // The one furthest behind its share. A population needs some generations.
    double least = infinity;
    for (size_t venture = 0; venture < modelling; ++venture) {
      if (share_of(venture) == 0.0 || (venture == evolving && left < KN(EL, 20) * static_cast<double>(situation_.space.dimension))) continue;
      if (const double load = spent_[venture] / share_of(venture); load < least) least = load, chosen = venture;
    }
  }
  ++runs_[chosen];
  return static_cast<Venture>(chosen);
}

double MixedScheduler::budget_of(Venture venture) const {
  const double left = std::max(1.0, situation_.evaluations_left());
  if (venture == modelling) return std::min(KN(MS, 0.85) * left, KN(MM, 300));
  if (has_only_orders_) return infinity;
  const double growth = std::pow(KN(GR, 1.5), std::min(runs_[venture] - 1.0, 20.0));
  const auto n = static_cast<double>(situation_.space.dimension), m = static_cast<double>(numbers_.dimension);
  if (venture == evolving) return std::min(KN(BE, 120) * n * growth, KN(BL, 0.7) * left);
  if (venture == tuning) return std::min(KN(BT, 100) * m * growth, left);
  return venture == iterating ? KN(BI, 30) * n * growth : KN(BH, 8) * (m + 3);
}

void MixedScheduler::settle(Venture venture, const Score& best_before, const Score& found) {
  const bool is_slight = found.usable() && best_before.usable() && best_before.value - found.value < 1e-4 * std::abs(found.value);
  if (found < best_before && !is_slight) leader_ = venture;
}

void MixedScheduler::archive(Archive archive) {
  archive.field("follows_limits", follows_limits);
  archive.field("spent", spent_);
  archive.field("runs", runs_);
  archive.field("leader", leader_);
}

}  // namespace revoada::REVOADA_ISA
