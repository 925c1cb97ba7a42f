#include "observers/window.hpp"

namespace revoada::REVOADA_ISA {
namespace {

// A step has converged if its linear model was this good, in squared standard errors.
constexpr double negligible_bend = 0.01, negligible_gain = 0.02;
constexpr double bend_of_fresh_node = 1e-5;  // Below it, even the slopes have hardly changed.
constexpr double backtracking = 0.3, shortest_share = 1e-5;

// The price of a gap between one node's flow and the next node. A higher one rejects more steps
// along curved valleys; a lower one would rather leave gaps than close them.
constexpr double gap_weight = 10.0;

double squared(double x) { return x * x; }

}  // namespace

Window::Window(Plant& plant, const Belief& first_prior, bool keeps_past)
    : prior(first_prior),
      plant_(plant),
      n_(plant.sizes.states),
      keeps_past_(keeps_past),
      first_prior_(first_prior),
      smoother_(plant),
      row_(make_buffer(n_)) {}

void Window::append(const double* sample) {
  if (end_ == all_.size()) all_.emplace_back(plant_.sizes);
  Node& node = all_[end_++];
  std::copy_n(sample, node.sample.size(), node.sample.begin());
  Node* const before = end_ > first_ + 1 ? &node - 1 : nullptr;
  node.is_stale = true;
  if (before) before->is_stale = true;
  plant_.carry(nodes(), true);
  for (size_t i = 0; i < n_; ++i) {
    node.x[i] = before ? before->end[i] : prior.mean[i];
    node.deviations[i] = before ? before->deviations[i] : std::sqrt(prior.covariance[i][i]);
    node.pull[i] = 0.0;
  }
  plant_.keep_in_bounds(node.x);
  plant_.measure(nodes(), true);
}

void Window::shorten_to(size_t length) {
  if (nodes().size() <= length) return;
  const size_t leaving = nodes().size() - length;
  if (first_ == 0 && keeps_past_) first_prior_ = prior;
  smoother_.absorb(nodes().first(leaving + 1), prior);
  if (keeps_past_) {
    first_ += leaving;
  } else {
    const Nodes all = nodes();
    std::rotate(all.begin(), all.begin() + static_cast<std::ptrdiff_t>(leaving), all.end());
    end_ = length;
  }
}

void Window::reopen(size_t length) {
  if (first_ > 0) prior = first_prior_;
  first_ = 0, end_ = length;
}

void Window::stop_keeping_past() {
  all_.erase(all_.begin(), all_.begin() + static_cast<std::ptrdiff_t>(first_));
  end_ -= std::exchange(first_, 0);
  keeps_past_ = false;
}

void Window::linearize() {
  plant_.carry(nodes(), true);
  plant_.measure(nodes(), true);
}

bool Window::foresee() {
  plant_.poll();
  smoother_.solve(nodes(), prior);
  for (Node& node : nodes()) {
    copy_row(node.origin, node.x, n_);
    copy_row(node.origin_pull, node.pull, n_);
  }
  cost = merit();
  return cost < infinity && smoother_.surprise < infinity;
}

void Window::fit(size_t most_steps, const Matrix* known) {
  for (Node& node : nodes()) node.is_stale = true;
  linearize();
  if (foresee()) descend(most_steps, known);
}

void Window::descend(size_t most_steps, const Matrix* known) {
  for (size_t steps = 1;; ++steps) {
    const double before = cost;
    double share = 1.0;
    bool is_straight;
    for (;; share *= backtracking) {
      if (share < shortest_share) return move(0.0);
      move(share);
      is_straight = cost < infinity && bend() < negligible_bend;
      if (is_straight || cost < before) break;
    }
    const bool has_ended = share == 1.0 ? is_straight : before - cost < negligible_gain;
    if (has_ended || steps == most_steps || (known && is_near(*known))) return;
    linearize();
    if (!foresee()) return;
  }
}

void Window::move(double share) {
  for (Node& node : nodes()) {
    for (size_t i = 0; i < n_; ++i) {
      node.x[i] = node.origin[i], node.pull[i] = node.origin_pull[i];
      if (share == 0.0) continue;
      node.x[i] += share * (node.base[i] - node.origin[i] + node.step[i]);
      node.pull[i] += share * (node.aim[i] - node.origin_pull[i]);
    }
    node.is_stale = true;
    plant_.keep_in_bounds(node.x);
  }
  plant_.carry(nodes(), false);
  plant_.measure(nodes(), false);
  cost = merit();
}

// The squares of the misfits, of the disturbances and of the distance from the prior, and a penalty
// where the nodes do not yet join.
double Window::merit() {
  double total = 0.0;
  const Node* before = nullptr;
  for (const Node& node : nodes()) {
    for (size_t i = 0; i < n_; ++i) {
      const double shift =
          before ? before->kick[i] * node.pull[i] : dot(prior.covariance[i], node.pull, n_);
      const double gap = node.x[i] - (before ? before->end[i] : prior.mean[i]) - shift;
      total += shift * node.pull[i] + gap_weight * squared(gap / node.scales[i]);
    }
    for (size_t j = 0; j < node.misfits.size(); ++j)
      total += squared(node.misfits[j]) / plant_.noise[j];
    before = &node;
  }
  return std::isfinite(total) ? total : infinity;
}

// By how much the plant has departed from its linear model, at the worst node. It also notes
// which nodes are still fresh.
double Window::bend() {
  double worst = 0.0;
  double* const way = row_.data();
  for (Node& node : nodes()) {
    double total = 0.0;
    assign(way, n_, [&](size_t j) { return load(node.x + j) - load(node.base + j); });
    for (size_t j = 0; j < node.misfits.size(); ++j) {
      if (std::isnan(node.y(j))) continue;
      const double foreseen = node.base_misfits[j] - dot(node.output_slopes[j], way, n_);
      total += squared(node.misfits[j] - foreseen) / plant_.noise[j];
    }
    if (&node != &last()) {
      total += sum_over(n_, [&](size_t j) {
        Vec error = load(node.end + j) - load(node.base_end + j);
        for (size_t i = 0; i < n_; ++i) error = fnma(way[i], load(node.flow_slopes[i] + j), error);
        return square(error / load((&node + 1)->scales + j));
      });
    }
    node.is_stale = !(total < bend_of_fresh_node);
    worst = std::max(worst, total);
  }
  return worst;
}

bool Window::is_near(const Matrix& known) {
  size_t row = 0;
  for (const Node& node : nodes()) {
    for (size_t i = 0; i < n_; ++i) {
      if (!(std::abs(node.x[i] - known[row][i]) < node.scales[i])) return false;
    }
    row += 2;
  }
  return true;
}

void Window::save(Matrix& estimates) {
  estimates.resize(2 * nodes().size());
  for (size_t row = 0; const Node& node : nodes()) {
    copy_row(estimates[row++], node.x, n_);
    copy_row(estimates[row++], node.pull, n_);
  }
}

void Window::restore(const Matrix& estimates) {
  for (size_t row = 0; Node& node : nodes()) {
    copy_row(node.x, estimates[row++], n_);
    copy_row(node.pull, estimates[row++], n_);
  }
}

}  // namespace revoada::REVOADA_ISA
