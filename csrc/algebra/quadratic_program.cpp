#include "algebra/quadratic_program.hpp"

#include <numeric>

#include "algebra/cholesky.hpp"
#include "core/score.hpp"

namespace revoada {
namespace {

double inner(const double* a, const double* b, size_t count) {
  return std::inner_product(a, a + count, b, 0.0);
}

}  // namespace

void QuadraticProgram::reset(size_t variables) {
  if (n_ != variables) {
    n_ = variables;
    rows_ = Matrix(0, n_);
    basis_ = triangle_ = Matrix(n_, n_);
  }
  for (auto* part : {&linear, &lower, &upper, &x, &normal_, &shift_}) part->assign(n_, 0.0);
  rows_.resize(0);
  limits_.clear();
}

size_t QuadraticProgram::add_row(const double* row, double factor, double limit) {
  const size_t place = limits_.size();
  rows_.resize(place + 1);
  for (size_t j = 0; j < n_; ++j) rows_[place][j] = factor * row[j];
  limits_.push_back(limit);
  return place;
}

// With H = U'U, the basis starts as the columns of the inverse of U.
bool QuadraticProgram::invert_factor(const Matrix& hessian) {
  if (!cholesky(hessian, triangle_)) return false;
  for (size_t k = 0; k < n_; ++k) {
    double* column = basis_[k];
    std::fill_n(column, n_, 0.0);
    for (size_t i = k + 1; i-- > 0;) {
      column[i] = ((i == k) - inner(triangle_[i] + i + 1, column + i + 1, k - i)) / triangle_[i][i];
    }
  }
  return true;
}

double QuadraticProgram::excess(size_t constraint) const {
  const size_t count = limits_.size();
  if (constraint < count) return inner(rows_[constraint], x.data(), n_) - limits_[constraint];
  const size_t j = (constraint - count) % n_;
  return constraint < count + n_ ? x[j] - upper[j] : lower[j] - x[j];
}

size_t QuadraticProgram::most_violated() const {
  const size_t count = limits_.size() + 2 * n_;
  double worst = 1e-13 * std::sqrt(inner(x.data(), x.data(), n_));
  size_t chosen = count;
  for (size_t constraint = 0; constraint < count; ++constraint) {
    const double own = excess(constraint);
    if (own > worst && std::ranges::find(active_, constraint) == active_.end())
      worst = own, chosen = constraint;
  }
  return chosen;
}

bool QuadraticProgram::solve(const Matrix& hessian) {
  if (!invert_factor(hessian)) return false;
  std::ranges::fill(x, 0.0);
  for (size_t k = 0; k < n_; ++k) {
    const double share = inner(basis_[k], linear.data(), n_);
    for (size_t j = 0; j < n_; ++j) x[j] -= share * basis_[k][j];
  }
  active_.clear();
  duals_.clear();
  const size_t count = limits_.size() + 2 * n_;
  for (size_t round = 0; round < 20 * n_ + 100; ++round) {
    if (most_violated() == count) refine();
    const size_t constraint = most_violated();
    if (constraint < count) {
      if (!enforce(constraint)) return false;
      continue;
    }
    multipliers.assign(count, 0.0);
    for (size_t k = 0; k < active_.size(); ++k) multipliers[active_[k]] = duals_[k];
    return std::isfinite(inner(x.data(), x.data(), n_));
  }
  return false;
}

// Moves onto the constraint, and releases each active one whose multiplier runs out on the way.
bool QuadraticProgram::enforce(size_t constraint) {
  const size_t count = limits_.size();
  for (double multiplier = 0.0;;) {
    const size_t held = active_.size();
    for (size_t k = 0; k < n_; ++k) {
      normal_[k] = constraint < count        ? inner(basis_[k], rows_[constraint], n_)
                   : constraint < count + n_ ? basis_[k][constraint - count]
                                             : -basis_[k][constraint - count - n_];
    }
    std::copy_n(normal_.begin(), held, shift_.begin());
    double dual_step = infinity;
    size_t blocking = 0;
    for (size_t k = held; k-- > 0;) {
      shift_[k] /= triangle_[k][k];
      for (size_t i = 0; i < k; ++i) shift_[i] -= shift_[k] * triangle_[k][i];
      if (shift_[k] > 0.0 && duals_[k] / shift_[k] < dual_step)
        dual_step = duals_[k] / shift_[k], blocking = k;
    }
    const double freedom = inner(normal_.data() + held, normal_.data() + held, n_ - held);
    const bool is_free = freedom > 1e-22 * inner(normal_.data(), normal_.data(), n_);
    const double full_step = is_free ? excess(constraint) / freedom : infinity;
    const double step = std::min(full_step, dual_step);
    if (!(step < infinity)) return false;

    for (size_t k = held; is_free && k < n_; ++k) {
      for (size_t j = 0; j < n_; ++j) x[j] -= step * normal_[k] * basis_[k][j];
    }
    for (size_t k = 0; k < held; ++k) duals_[k] = std::max(0.0, duals_[k] - step * shift_[k]);
    multiplier += step;
    if (full_step <= dual_step) return activate(constraint, multiplier), true;
    release(blocking);
  }
}

void QuadraticProgram::rotate_basis(size_t first, double cosine, double sine) {
  double *a = basis_[first], *b = basis_[first + 1];
  for (size_t j = 0; j < n_; ++j) {
    const double turned = cosine * a[j] + sine * b[j];
    b[j] = cosine * b[j] - sine * a[j];
    a[j] = turned;
  }
}

void QuadraticProgram::activate(size_t constraint, double multiplier) {
  const size_t held = active_.size();
  for (size_t k = n_ - 1; k > held; --k) {
    if (normal_[k] == 0.0) continue;
    const double length = std::hypot(normal_[k - 1], normal_[k]);
    rotate_basis(k - 1, normal_[k - 1] / length, normal_[k] / length);
    normal_[k - 1] = length;
  }
  std::copy_n(normal_.begin(), held + 1, triangle_[held]);
  active_.push_back(constraint);
  duals_.push_back(multiplier);
}

void QuadraticProgram::release(size_t place) {
  active_.erase(active_.begin() + static_cast<std::ptrdiff_t>(place));
  duals_.erase(duals_.begin() + static_cast<std::ptrdiff_t>(place));
  const size_t held = active_.size();
  for (size_t k = place; k < held; ++k) std::copy_n(triangle_[k + 1], k + 2, triangle_[k]);
  for (size_t k = place; k < held; ++k) {
    const double length = std::hypot(triangle_[k][k], triangle_[k][k + 1]);
    const double cosine = triangle_[k][k] / length, sine = triangle_[k][k + 1] / length;
    for (size_t later = k; later < held; ++later) {
      double* pair = triangle_[later] + k;
      const double turned = cosine * pair[0] + sine * pair[1];
      pair[1] = cosine * pair[1] - sine * pair[0];
      pair[0] = turned;
    }
    rotate_basis(k, cosine, sine);
  }
}

// The free minimum can lie far away, and the way back leaves rounding errors of its size.
void QuadraticProgram::refine() {
  const size_t held = active_.size();
  for (size_t k = 0; k < held; ++k)
    shift_[k] = (excess(active_[k]) - inner(triangle_[k], shift_.data(), k)) / triangle_[k][k];
  for (size_t k = 0; k < held; ++k) {
    for (size_t j = 0; j < n_; ++j) x[j] -= shift_[k] * basis_[k][j];
  }
}

}  // namespace revoada
