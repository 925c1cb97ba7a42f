#include "observers/smoother.hpp"

namespace revoada::REVOADA_ISA {
namespace {

// A bound acts as a measurement whose error is this share of the state's. A stiffer one is kept
// more closely, and takes more rounds to find out which nodes rest on it.
constexpr double give_of_bounds = 0.02;
constexpr size_t most_rounds = 12;

// A state is not resolved more finely than so many times the integrator's tolerance.
constexpr double least_scale_in_tolerances = 10.0;

}  // namespace

Smoother::Smoother(const Plant& plant)
    : covariance(plant.sizes.states, plant.sizes.states),
      output_surprises(plant.sizes.outputs),
      plant_(plant),
      n_(plant.sizes.states),
      now_(n_),
      gains_(0, n_),
      slopes_(0, n_),
      row_(make_buffer(n_)),
      unit_(make_buffer(n_)),
      product_(n_, n_) {}

void Smoother::solve(Nodes nodes, const Belief& prior) {
  filter(nodes, prior, false);
  set_scales(nodes);
  run_back(nodes);
  for (Node& node : nodes) std::fill_n(node.held_at, n_, not_a_number);
  for (size_t round = 0; round < most_rounds && choose_held(nodes); ++round) {
    filter(nodes, prior, true);
    run_back(nodes);
  }
}

void Smoother::absorb(Nodes nodes, Belief& prior) {
  start(nodes[0], prior);
  for (size_t k = 0; k + 1 < nodes.size(); ++k) {
    take_outputs(nodes[k]);
    predict(nodes[k], nodes[k + 1]);
  }
  prior = now_;
  add_multiple(prior.mean.data(), 1.0, nodes.back().base, n_);
}

void Smoother::start(const Node& first, const Belief& prior) {
  now_ = prior;
  add_multiple(now_.mean.data(), -1.0, first.base, n_);
  gains_.resize(0), slopes_.resize(0);
  weighted_innovations_.clear(), precisions_.clear(), first_updates_.clear();
}

void Smoother::filter(Nodes nodes, const Belief& prior, bool holding) {
  start(nodes[0], prior);
  for (size_t k = 0; k < nodes.size(); ++k) {
    Node& node = nodes[k];
    if (k % 16 == 15) plant_.poll();
    if (k > 0) predict(nodes[k - 1], node);
    for (size_t j = 0; !holding && k + 1 == nodes.size() && j < output_surprises.size(); ++j) {
      const double* slopes = node.output_slopes[j];
      const double innovation = node.base_misfits[j] - dot(slopes, now_.mean.data(), n_);
      multiply(now_.covariance, slopes, row_.data());
      const double variance = std::max(dot(slopes, row_.data(), n_), 0.0) + plant_.noise[j];
      output_surprises[j] = std::isnan(node.y(j)) ? 0.0 : innovation * innovation / variance;
    }
    first_updates_.push_back(gains_.rows());
    squares_ = 0.0;
    take_outputs(node);
    if (holding) take_bounds(node);
    node.covariance = now_.covariance;
    copy_row(node.step, now_.mean.data(), n_);
  }
  if (!holding) covariance = now_.covariance, surprise = squares_;
}

void Smoother::take_outputs(const Node& node) {
  for (size_t j = 0; j < plant_.sizes.outputs; ++j) {
    if (!std::isnan(node.y(j)))
      update(node.output_slopes[j], node.base_misfits[j], plant_.noise[j]);
  }
}

void Smoother::take_bounds(const Node& node) {
  for (size_t i = 0; i < n_; ++i) {
    if (std::isnan(node.held_at[i])) continue;
    const double give = give_of_bounds * node.scales[i];
    unit_[i] = 1.0;
    update(unit_.data(), node.held_at[i] - node.base[i], give * give);
    unit_[i] = 0.0;
  }
}

// In Joseph's form, which stays positive when a wide prior meets a precise sensor.
void Smoother::update(const double* slopes, double misfit, double variance) {
  const size_t place = gains_.rows();
  gains_.resize(place + 1), slopes_.resize(place + 1);
  double *const gain = gains_[place], *const moved = row_.data();
  copy_row(slopes_[place], slopes, n_);
  multiply(now_.covariance, slopes, moved);
  const double precision = 1.0 / (std::max(dot(slopes, moved, n_), 0.0) + variance);
  const double innovation = misfit - dot(slopes, now_.mean.data(), n_);
  assign(gain, n_, [=](size_t j) { return load(moved + j) * precision; });
  add_multiple(now_.mean.data(), innovation, gain, n_);
  for (size_t i = 0; i < n_; ++i) {
    double* row = now_.covariance[i];
    add_multiple(row, -gain[i], moved, n_);
    add_multiple(row, variance * gain[i] - dot(slopes, row, n_), gain, n_);
  }
  precisions_.push_back(precision);
  weighted_innovations_.push_back(innovation * precision);
  squares_ += innovation * innovation * precision;
}

void Smoother::predict(const Node& from, const Node& to) {
  double* const mean = row_.data();
  assign(mean, n_, [&](size_t j) { return load(from.base_end + j) - load(to.base + j); });
  for (size_t i = 0; i < n_; ++i) add_multiple(mean, now_.mean[i], from.flow_slopes[i], n_);
  now_.mean.swap(row_);
  transform(from.flow_slopes, now_.covariance);
  for (size_t i = 0; i < n_; ++i) now_.covariance[i][i] += from.kick[i];
}

// A sum of the matrix's rows, so that a sparse vector costs little.
void Smoother::multiply(const Matrix& symmetric, const double* vector, double* product) {
  const size_t n = symmetric.columns();
  assign(product, n, [](size_t) { return Vec(0.0); });
  for (size_t i = 0; i < n; ++i) {
    if (vector[i] != 0.0) add_multiple(product, vector[i], symmetric[i], n);
  }
}

// S becomes B'SB.
void Smoother::transform(const Matrix& by, Matrix& symmetric) {
  const size_t n = n_, stride = by.stride();
  // Each of two rows gets a sum of rows, so that the two chains of additions overlap.
  const auto combine = [=](const double* weights, size_t down, size_t across, const double* rows,
                           double* out) {
    for (size_t a = 0; a < n; a += 2) {
      const size_t b = std::min(a + 1, n - 1);
      for (size_t j = 0; j < n; j += lanes) {
        Vec first = 0.0, second = 0.0;
        for (size_t i = 0; i < n; ++i) {
          const Vec row = load(rows + i * stride + j);
          first = fma(weights[a * down + i * across], row, first);
          second = fma(weights[b * down + i * across], row, second);
        }
        store(out + a * stride + j, first), store(out + b * stride + j, second);
      }
    }
  };
  combine(symmetric[0], stride, 1, by[0], product_[0]);
  combine(by[0], 1, stride, product_[0], symmetric[0]);
  for (size_t i = 1; i < n; ++i) {
    for (size_t j = 0; j < i; ++j) symmetric[i][j] = symmetric[j][i];
  }
}

void Smoother::run_back(Nodes nodes) {
  size_t update = gains_.rows();
  for (size_t k = nodes.size(); k-- > 0;) {
    Node& node = nodes[k];
    for (size_t i = 0; i < n_; ++i)
      row_[i] = k + 1 < nodes.size() ? dot(node.flow_slopes[i], nodes[k + 1].aim, n_) : 0.0;
    for (size_t i = 0; i < n_; ++i) add_multiple(node.step, row_[i], node.covariance[i], n_);
    std::copy_n(row_.data(), n_, node.aim);
    while (update > first_updates_[k]) {
      --update;
      const double force = weighted_innovations_[update] - dot(gains_[update], node.aim, n_);
      add_multiple(node.aim, force, slopes_[update], n_);
    }
  }
}

// An early node is known about as well as the last one, once all the samples have had their say.
void Smoother::set_scales(Nodes nodes) const {
  const double resolution = least_scale_in_tolerances * plant_.tolerance;
  for (size_t k = nodes.size(); k-- > 0;) {
    Node& node = nodes[k];
    for (size_t i = 0; i < n_; ++i) {
      node.deviations[i] = std::sqrt(std::max(node.covariance[i][i], 0.0));
      const double least = resolution * (std::abs(node.base[i]) + 1e-6 * plant_.spread[i]);
      node.scales[i] = std::max(least, std::min(node.deviations[i], nodes.back().deviations[i]));
    }
  }
}

// A bound that gives is passed exactly when it pushes back. Returns whether anything has changed.
bool Smoother::choose_held(Nodes nodes) const {
  bool has_changed = false;
  for (Node& node : nodes) {
    for (size_t i = 0; i < n_; ++i) {
      const double x = node.base[i] + node.step[i];
      const double low = plant_.bounds.lower[i], high = plant_.bounds.upper[i];
      const double bound = x < low ? low : x > high ? high : not_a_number;
      has_changed |= std::isnan(bound) ? !std::isnan(node.held_at[i]) : bound != node.held_at[i];
      node.held_at[i] = bound;
    }
  }
  return has_changed;
}

void Smoother::smooth_deviations(Nodes nodes, const Belief& prior) {
  filter(nodes, prior, false);
  Matrix information(n_, n_), flow(n_, n_);  // What the later samples tell of a node's state.
  size_t update = gains_.rows();
  double* const moved = row_.data();
  for (size_t k = nodes.size(); k-- > 0;) {
    Node& node = nodes[k];
    if (k % 16 == 15) plant_.poll();
    for (size_t i = 0; i < n_; ++i) {
      for (size_t j = 0; j < n_; ++j) flow[i][j] = node.flow_slopes[j][i];
    }
    if (k + 1 < nodes.size()) transform(flow, information);
    for (size_t i = 0; i < n_; ++i) {
      const double* column = node.covariance[i];
      multiply(information, column, moved);
      node.deviations[i] = std::sqrt(std::max(column[i] - dot(column, moved, n_), 0.0));
    }
    while (update > first_updates_[k]) {
      --update;
      const double *gain = gains_[update], *slopes = slopes_[update];
      multiply(information, gain, moved);
      for (size_t i = 0; i < n_; ++i) {
        double* row = information[i];
        add_multiple(row, -slopes[i], moved, n_);
        add_multiple(row, precisions_[update] * slopes[i] - dot(gain, row, n_), slopes, n_);
      }
    }
  }
}

}  // namespace revoada::REVOADA_ISA
