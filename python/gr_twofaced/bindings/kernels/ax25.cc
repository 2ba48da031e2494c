#include "array.h"
#include "kernels/ax25/search.h"

TWOFACED_BIND(ax25, m)
{
    using namespace twofaced::ax25;
    py::class_<FrameModel>(m, "FrameModel")
        .def(py::init<>())
        .def("copy", [](const FrameModel& self) { return self; })
        .def("forget_frames", [](FrameModel& self) { self.archive.clear(); })
        .def("learn", [](FrameModel& self, const std::string& frame, int64_t time) {
            return self.learn(reinterpret_cast<const uint8_t*>(frame.data()), frame.size(), time);
        });
    py::class_<Search>(m, "FrameSearch")
        .def(py::init<FrameModel&, bool, size_t, float, int64_t>(), py::keep_alive<1, 2>())
        .def_readonly_static("delay", &Search::kDelay)
        .def("push", [](Search& self, const Array<float>& llrs) {
            std::vector<Finding> findings;
            {
                py::gil_scoped_release unlocked;
                findings = self.push(llrs.data(), llrs.size());
            }
            py::list tuples;
            for (const auto& [bytes, start, end, probability] : findings)
                tuples.append(py::make_tuple(py::bytes(std::string(bytes.begin(), bytes.end())),
                                             start, end, probability));
            return tuples;
        });
}
