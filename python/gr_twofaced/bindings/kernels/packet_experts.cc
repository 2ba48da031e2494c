#include "kernels/packet_experts.h"
#include "array.h"

TWOFACED_BIND(packet_experts, m)
{
    using twofaced::PacketExperts;
    using Octets = Array<uint8_t>;
    py::class_<PacketExperts>(m, "PacketExperts")
        .def(py::init<size_t>())
        .def("__deepcopy__", [](const PacketExperts& self, py::handle) { return self; })
        .def("predict",
             [](const PacketExperts& self, const Octets& guesses, float gap, float reach) {
                 const size_t length = guesses.size() / 3;
                 Array<float> p(8 * length);
                 self.predict(guesses.data(), length, gap, reach, p.mutable_data());
                 return p;
             })
        .def("learn", [](PacketExperts& self, const Octets& guesses, float gap, float reach,
                         const Octets& packet, float lines) {
            if (guesses.size() != 3 * packet.size())
                throw py::value_error("there must be three guesses of the packet's length.");
            self.learn(guesses.data(), packet.size(), gap, reach, packet.data(), lines);
        });
}
