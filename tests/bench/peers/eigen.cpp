// Lie-Gauss over Eigen: fixed sizes up to 16, as Eigen's manual advises, and dynamic ones above.
#include "peer.h"
#include <Eigen/Dense>
#include <unsupported/Eigen/MatrixFunctions>

namespace {

template <int N> using Matrix = Eigen::Matrix<double, N, N>;
template <int N> using Vector = Eigen::Matrix<double, N, 1>;

template <int N, class Fill> void lie_gauss(const peer_job &job, Fill fill, Vector<N> &y) {
  const double h = job.control, offset = std::sqrt(3.0) / 6, weight = std::sqrt(3.0) * h * h / 12;
  const Eigen::Index n = y.size();
  Matrix<N> a1(n, n), a2(n, n), omega(n, n), m(n, n);
  for (long k = 0; k < job.count; k++) {
    const double t = static_cast<double>(k) * h;
    fill(t + (0.5 - offset) * h, a1);
    fill(t + (0.5 + offset) * h, a2);
    omega = h / 2 * (a1 + a2);
    omega.noalias() += weight * a2 * a1;
    omega.noalias() -= weight * a1 * a2;
    m = omega.exp();
    y = m * y;
  }
  peer_finish(&job, y.data(), n);
}

void paper(const peer_job &job) {
  auto fill = [](double t, Matrix<PAPER_SIZE> &a) {
    a.setZero();
    a.topRightCorner<PAPER_HALF, PAPER_HALF>().diagonal().setOnes();
    a.bottomLeftCorner<PAPER_HALF, PAPER_HALF>().diagonal().setConstant(-stiffness(t));
  };
  Vector<PAPER_SIZE> y(paper_y0);
  lie_gauss<PAPER_SIZE>(job, fill, y);
}

template <int N> void dense(const peer_job &job) {
  const int n = job.size;
  Matrix<N> parts[3];
  for (int k = 0; k < 3; k++) {
    parts[k].resize(n, n);
    for (int i = 0; i < n * n; i++)
      parts[k](i / n, i % n) = dense_a(n, k, i / n, i % n);
  }
  auto fill = [&parts](double t, Matrix<N> &a) {
    a = parts[0] + std::sin(t) * parts[1] + std::cos(0.7 * t) * parts[2];
  };
  Vector<N> y(n);
  for (int i = 0; i < n; i++)
    y(i) = dense_y0(i);
  lie_gauss<N>(job, fill, y);
}

void dense_of_any_size(const peer_job &job) {
  switch (job.size) {
  case 8:
    return dense<8>(job);
// One size shows clang-tidy the whole template, and each further one costs it seconds.
#ifndef __clang_analyzer__
  case 2: return dense<2>(job);
  case 4: return dense<4>(job);
  case 6: return dense<6>(job);
  case 16: return dense<16>(job);
  default: return dense<Eigen::Dynamic>(job);
#endif
  }
}

} // namespace

int main(int argc, char **argv) {
  if (argc == 1) {
    printf("Eigen %d.%d.%d\n", EIGEN_WORLD_VERSION, EIGEN_MAJOR_VERSION, EIGEN_MINOR_VERSION);
    return 0;
  }
  const peer_job job = peer_start(argc, argv);
  if (peer_is(&job, "paper"))
    paper(job);
  else if (peer_is(&job, "dense"))
    dense_of_any_size(job);
  else
    peer_fail("expected the task paper or dense");
}
