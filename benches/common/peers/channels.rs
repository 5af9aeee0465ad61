//! The kernel's ways to pass messages of one size between processes.

use std::ffi::CString;
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd};
use std::{io, mem, process, ptr};

use super::posix::retry;

pub trait Channel {
    fn send(&self, message: &[u8]);
    /// Fills the buffer.
    fn recv(&self, buffer: &mut [u8]);
}

impl Channel for seinpaal::ipc::Mailbox {
    #[inline]
    fn send(&self, message: &[u8]) {
        self.send(message).unwrap();
    }

    #[inline]
    fn recv(&self, buffer: &mut [u8]) {
        assert_eq!(self.recv_into(buffer).unwrap(), buffer.len());
    }
}

/// An end to read, and one to write.
pub struct Pair([OwnedFd; 2]);

impl Pair {
    /// A write of up to 4 kB is atomic. It has room for at least `slots`, and its usual 64 kB.
    pub fn pipe(slots: usize, size: usize) -> Self {
        let (reader, writer) = io::pipe().unwrap();
        let room = (slots * size).max(1 << 16) as libc::c_int;
        // SAFETY: the call takes only numbers.
        retry(|| unsafe { libc::fcntl(writer.as_raw_fd(), libc::F_SETPIPE_SZ, room) });
        Self([reader.into(), writer.into()])
    }

    pub fn socket() -> Self {
        let mut ends = [0; 2];
        // SAFETY: `ends` has room for the two descriptors, which are then ours.
        unsafe {
            retry(|| libc::socketpair(libc::AF_UNIX, libc::SOCK_SEQPACKET, 0, ends.as_mut_ptr()));
            Self(ends.map(|end| OwnedFd::from_raw_fd(end)))
        }
    }
}

impl Channel for Pair {
    fn send(&self, message: &[u8]) {
        let (end, length) = (self.0[1].as_raw_fd(), message.len());
        // SAFETY: the length is the message's own.
        assert_eq!(unsafe { libc::write(end, message.as_ptr().cast(), length) }, length as isize);
    }

    fn recv(&self, buffer: &mut [u8]) {
        let (end, length) = (self.0[0].as_raw_fd(), buffer.len());
        // SAFETY: the length is the buffer's own.
        assert_eq!(unsafe { libc::read(end, buffer.as_mut_ptr().cast(), length) }, length as isize);
    }
}

pub struct PosixQueue(OwnedFd);

impl PosixQueue {
    /// It has 10 slots if this user may not have more.
    pub fn new(slots: usize, size: usize) -> Self {
        let name = CString::new(format!("/seinpaal-bench-{}", process::id())).unwrap();
        // SAFETY: the attributes are integers, and the name ends in a zero. On Linux a queue is a
        // descriptor, which is then ours.
        let open = |slots: usize| unsafe {
            let mut attributes: libc::mq_attr = mem::zeroed();
            (attributes.mq_maxmsg, attributes.mq_msgsize) = (slots as _, size as _);
            let queue =
                libc::mq_open(name.as_ptr(), libc::O_RDWR | libc::O_CREAT, 0o600, &attributes);
            libc::mq_unlink(name.as_ptr());
            (queue >= 0).then(|| OwnedFd::from_raw_fd(queue))
        };
        Self(open(slots).or_else(|| open(10)).expect("a POSIX message queue"))
    }
}

impl Channel for PosixQueue {
    fn send(&self, message: &[u8]) {
        // SAFETY: the length is the message's own.
        retry(|| unsafe {
            libc::mq_send(self.0.as_raw_fd(), message.as_ptr().cast(), message.len(), 0)
        });
    }

    fn recv(&self, buffer: &mut [u8]) {
        let (queue, length) = (self.0.as_raw_fd(), buffer.len());
        // SAFETY: the length is the buffer's own.
        let got =
            unsafe { libc::mq_receive(queue, buffer.as_mut_ptr().cast(), length, ptr::null_mut()) };
        assert_eq!(got, length as isize);
    }
}
