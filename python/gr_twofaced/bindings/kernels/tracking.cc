// Complex arrays come and go as floats, two for each value.
#include "kernels/modem/tracking.h"
#include "array.h"

namespace tracking_bindings {
using namespace twofaced::tracking;

const Sample* samples(const Array<float>& parts)
{
    return reinterpret_cast<const Sample*>(parts.data());
}

Sample* mutable_samples(Array<float>& parts)
{
    return reinterpret_cast<Sample*>(parts.mutable_data());
}

Array<float> line_of(const Array<float>& values, size_t length, double start, double step)
{
    const size_t blocks = length ? values.size() / 2 / length : 0;
    Array<float> line(2 * blocks);
    power_line(samples(values), length, blocks, start, step, mutable_samples(line));
    return line;
}

Array<float> resampled(const Array<float>& values, size_t count, double place, double stride,
                       double frequency, double rate)
{
    if (!(std::abs(place) < 1e12 && stride > 0 && stride < 1e4))
        throw py::value_error("the places must be finite, and rise.");
    Array<float> out(2 * count);
    const Grid grid{place, stride, frequency, rate};
    resample(samples(values), values.size() / 2, grid, mutable_samples(out), count);
    return out;
}

py::tuple followed(const Array<float>& symbols, const Array<uint8_t>& head)
{
    const size_t count = symbols.size() / 2;
    if (head.size() < 32 || head.size() > count)
        throw py::value_error("a head has at least 32 symbols, and no more than its frame.");
    Array<float> llr(count - head.size());
    Array<double> cycles((count + kPhaseBlock - 1) / kPhaseBlock);
    const Levels levels = follow_phase(samples(symbols), count, head.data(), head.size(),
                                       llr.mutable_data(), cycles.mutable_data());
    return py::make_tuple(llr.object(), cycles.object(), levels.head_energy, levels.energy,
                          levels.weakest_energy, levels.variance, levels.width);
}

} // namespace tracking_bindings

TWOFACED_BIND(tracking, m)
{
    m.def("power_line", tracking_bindings::line_of);
    m.def("resample_frame", tracking_bindings::resampled);
    m.def("follow_phase", tracking_bindings::followed);
}
