"""Packets over the link, each delivered whole or not at all."""

from gr_twofaced.link.packets.parts import LARGEST_PACKET, Packet, check_packet
from gr_twofaced.link.packets.receiver import PacketDecoder, PacketReceiver
from gr_twofaced.link.packets.sender import PacketSender, packet_frames

__all__ = [
    "LARGEST_PACKET",
    "Packet",
    "PacketDecoder",
    "PacketReceiver",
    "PacketSender",
    "check_packet",
    "packet_frames",
]
