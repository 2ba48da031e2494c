#include "kernels/modem/detector.h"
#include "kernels/modem/loops.h"
#include "registry.h"

#include <cmath>

namespace modem {

using twofaced::Detector;
using twofaced::Polyphase;
using twofaced::Sample;

// The memory of a contiguous array. Unlike Array it converts nothing and calls no Python, since
// these kernels may be called for every few hundred samples.
template <class T>
class Contiguous
{
public:
    explicit Contiguous(py::handle array)
    {
        const int flags = PyBUF_C_CONTIGUOUS | (std::is_const_v<T> ? 0 : PyBUF_WRITABLE);
        if (PyObject_GetBuffer(array.ptr(), &view_, flags))
            throw py::error_already_set();
        if (view_.itemsize != sizeof(T)) {
            PyBuffer_Release(&view_);
            throw py::type_error("The array's items have the wrong size.");
        }
    }
    Contiguous(const Contiguous&) = delete;
    ~Contiguous() { PyBuffer_Release(&view_); }

    T* data() const { return static_cast<T*>(view_.buf); }
    size_t size() const { return view_.len / sizeof(T); }

private:
    Py_buffer view_;
};

using Samples = Contiguous<const Sample>;

void require(bool holds, const char* message)
{
    if (!holds)
        throw py::value_error(message);
}

void check_time(double time)
{
    require(std::abs(time) < 1e15, "The time is out of range.");
}

void run_filter(Polyphase& filter, py::handle samples, int64_t first, double time, double step,
                double carrier, double gain, py::handle out)
{
    check_time(time);
    require(step > 0 && step <= 16, "The outputs must be at most 16 symbols apart.");
    const Samples from(samples);
    const Contiguous<Sample> to(out);
    filter.run({from.data(), from.size(), first}, {time, step, carrier, gain, to.size()},
               to.data());
}

auto scan(Detector& detector, py::handle samples, int64_t first, int64_t time, size_t steps)
{
    check_time(time);
    const Samples from(samples);
    return detector.scan({from.data(), from.size(), first}, time, steps);
}

auto probe(Detector& detector, py::handle samples, int64_t first, double time)
{
    check_time(time);
    const Samples from(samples);
    return detector.probe({from.data(), from.size(), first}, time);
}

auto run_notch(py::handle samples, py::handle state, std::array<double, 5> numbers, double turn,
               double growth, size_t block, size_t filled)
{
    const Contiguous<Sample> values(samples);
    const Contiguous<std::complex<double>> memory(state);
    const auto [a1, a2, limit, gain, least] = numbers;
    require(memory.size() == 4 && filled < block && limit >= 0, "The notch's state is not one.");
    return twofaced::run_notch(values.data(), values.size(), memory.data(),
                               {a1, a2, limit, gain, least, block}, {turn, growth}, filled);
}

double align_head(py::handle symbols, py::handle sync, py::handle out)
{
    const Samples head(symbols);
    const Contiguous<const float> word(sync);
    const Contiguous<float> soft(out);
    require(soft.size() == head.size(), "Each symbol needs a place for its soft bit.");
    return twofaced::align_head(head.data(), head.size(), word.data(), word.size(), soft.data());
}

uint64_t decode_ring(py::handle sums, py::handle branches, size_t overlap)
{
    const Contiguous<const double> soft(sums);
    const Contiguous<const float> signs(branches);
    require(soft.size() == 3 * 64 && signs.size() == 3 * 32 && overlap <= 64,
            "The code has 64 steps, 64 states and three generators.");
    return twofaced::decode_ring(soft.data(), signs.data(), overlap);
}

auto follow_phase(py::handle symbols, py::handle head, py::handle llrs, py::handle phases)
{
    const Samples from(symbols);
    const Contiguous<const uint8_t> bits(head);
    const Contiguous<float> llr(llrs);
    const Contiguous<double> cycles(phases);
    require(bits.size() >= 32 && bits.size() + llr.size() == from.size() &&
                cycles.size() * twofaced::kPhaseBlock >= from.size(),
            "A head has 32 symbols or more, each other symbol an LLR, and each block a phase.");
    const auto [head_energy, energy, weakest, variance, width] = twofaced::follow_phase(
        from.data(), from.size(), bits.data(), bits.size(), llr.data(), cycles.data());
    return std::tuple(head_energy, energy, weakest, variance, width);
}

} // namespace modem

TWOFACED_BIND(modem, m)
{
    using Floats = const std::vector<float>&;
    py::class_<twofaced::Polyphase>(m, "Polyphase")
        .def(py::init<Floats, size_t, double>())
        .def("run", modem::run_filter);
    py::class_<twofaced::Detector>(m, "Detector")
        .def(py::init<const twofaced::Polyphase&, Floats, const std::vector<size_t>&,
                      const std::vector<double>&, double, double>())
        .def("tune", &twofaced::Detector::tune)
        .def("scan", modem::scan)
        .def("probe", modem::probe);
    m.def("run_notch", modem::run_notch);
    m.def("align_head", modem::align_head);
    m.def("decode_ring", modem::decode_ring);
    m.def("follow_phase", modem::follow_phase);
}
