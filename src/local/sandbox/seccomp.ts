// A read-only mount does not stop a connection to a Unix socket on it, and such a socket (Docker's, an SSH agent's,
// D-Bus) is a way out. This filter allows only the sockets that a network namespace confines.

const SYSCALLS = {
  x86_64: { arch: 0xc000003e, socket: 41, socketpair: 53, keyring: [248, 249, 250] },
  aarch64: { arch: 0xc00000b7, socket: 198, socketpair: 199, keyring: [217, 218, 219] },
};
/** It can open sockets without the `socket` call. */
const IO_URING_SETUP = 425;
/** From here on, the numbers are those of the x32 interface. */
const X32 = 0x40000000;
const [AF_INET, AF_INET6, AF_NETLINK] = [2, 10, 16];
/** A pair of any other type can send to a socket by its name. */
const [SOCK_STREAM, SOCK_SEQPACKET, SOCK_TYPE_MASK] = [1, 5, 0xf];

/** Offsets in the kernel's `seccomp_data`. */
const [NUMBER, ARCH, FIRST_ARGUMENT, SECOND_ARGUMENT] = [0, 4, 16, 24];

/** A classic BPF instruction. A jump counts the instructions that it skips. */
type Instruction = [code: number, skipIfTrue: number, skipIfFalse: number, operand: number];

const load = (offset: number): Instruction => [0x20, 0, 0, offset];
const mask = (bits: number): Instruction => [0x54, 0, 0, bits];
const ALLOW: Instruction = [0x06, 0, 0, 0x7fff0000];
const DENY_WITH_EPERM: Instruction = [0x06, 0, 0, 0x00050001];
const ifEqual = (value: number, ...then: Instruction[]): Instruction[] => [[0x15, 0, then.length, value], ...then];
const ifAtLeast = (value: number, then: Instruction): Instruction[] => [[0x35, 0, 1, value], then];
const allowOnly = (
  ...values: number[]
): Instruction[] => [...values.flatMap((v) => ifEqual(v, ALLOW)), DENY_WITH_EPERM];

/** The filter as `bwrap --seccomp` reads it. */
export function socketFilter(cpu: keyof typeof SYSCALLS): Uint8Array {
  const { arch, socket, socketpair, keyring } = SYSCALLS[cpu];
  const native = [
    load(NUMBER),
    ...ifAtLeast(X32, DENY_WITH_EPERM),
    ...[IO_URING_SETUP, ...keyring].flatMap((call) => ifEqual(call, DENY_WITH_EPERM)),
    ...ifEqual(socket, load(FIRST_ARGUMENT), ...allowOnly(AF_INET, AF_INET6, AF_NETLINK)),
    ...ifEqual(socketpair, load(SECOND_ARGUMENT), mask(SOCK_TYPE_MASK), ...allowOnly(SOCK_STREAM, SOCK_SEQPACKET)),
    ALLOW,
  ];
  const program = [load(ARCH), ...ifEqual(arch, ...native), DENY_WITH_EPERM];
  const view = new DataView(new ArrayBuffer(8 * program.length));
  for (const [i, [code, skipIfTrue, skipIfFalse, operand]] of program.entries()) {
    view.setUint16(8 * i, code, true);
    view.setUint8(8 * i + 2, skipIfTrue);
    view.setUint8(8 * i + 3, skipIfFalse);
    view.setUint32(8 * i + 4, operand, true);
  }
  return new Uint8Array(view.buffer);
}
