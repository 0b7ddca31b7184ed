//! Identifies the user at the other end of a socket, and checks the role that each command needs.

use std::io;

use crate::domain::keys::OPERATOR_KEYS;
use crate::domain::{Caller, Command, Failure, Role, tune, user_name};
use crate::layout::access::{Access, Account, Named};
use crate::platform::local_socket::{self, Credentials, Stream};
use crate::platform::users;

pub struct Peer {
    pub account: Account,
    pub pid: Option<i32>,
}

impl Peer {
    /// As the kernel reports it. Nothing that the peer says has a part in this.
    pub async fn of(stream: &Stream) -> io::Result<Self> {
        let Credentials { uid, gid, pid } = local_socket::peer(stream)?;
        // The user database may be a directory server.
        let account = tokio::task::spawn_blocking(move || account(uid, gid)).await?;
        Ok(Self { account, pid })
    }

    pub fn is_own_user(&self) -> bool {
        self.account.user.id == users::own_uid()
    }

    /// "the service (pid 812, user zonetop)".
    pub fn described(&self, what: &str) -> String {
        let pid = self.pid.map(|pid| format!("pid {pid}, ")).unwrap_or_default();
        format!("{what} ({pid}user {})", self.account.user.name)
    }
}

/// What this process may do while it holds the links.
pub async fn own_role(access: &Access) -> Role {
    let own = tokio::task::spawn_blocking(|| account(users::own_uid(), users::own_gid())).await;
    own.map_or(Role::Viewer, |own| access.owner_role(&own))
}

fn account(uid: u32, gid: u32) -> Account {
    let user = Named { id: uid, name: user_name(uid) };
    let named = |id: u32| Named { id, name: users::group_name(id).unwrap_or_else(|| id.to_string()) };
    Account { user, groups: std::iter::once(gid).chain(users::groups_of(uid)).map(named).collect() }
}

pub fn role_to_change(key: &str) -> Role {
    let everyday = OPERATOR_KEYS.iter().any(|known| known.eq_ignore_ascii_case(key.trim()));
    if everyday { Role::Operator } else { Role::Engineer }
}

pub fn check(caller: &Caller, command: &Command) -> Result<(), Failure> {
    let changing = |key: &str| (role_to_change(key), format!("changing {key}"));
    let (needed, action) = match command {
        Command::Settings(query) if query.area.is_some() => {
            (Role::Operator, "reading a memory area writes its selector, which".into())
        }
        Command::Items { .. }
        | Command::Settings(_)
        | Command::Explain { .. }
        | Command::Events { .. }
        | Command::Traffic { .. }
        | Command::Probe(_) => return Ok(()),
        Command::Propose(edit) => changing(&edit.key),
        Command::MakeWay { .. } => (Role::Engineer, "holding back the polls".into()),
        Command::Write(order) => changing(&order.edit.key),
        Command::Records(command) => (command.role(), "acting on alarms like this".into()),
        Command::Tune(command) => (command.role(), "acting on a step test like this".into()),
    };
    if caller.role >= needed {
        return Ok(());
    }
    Err(Failure::Refused(format!(
        "{action} needs the {} role, and user {} has the {} role (roles are set under [access] in the server's layout)",
        needed.word(),
        caller.user,
        caller.role.word()
    )))
}

/// Whether a command may be broken off and given again without anything happening twice.
pub fn is_repeatable(command: &Command) -> bool {
    match command {
        Command::Items { .. }
        | Command::Settings(_)
        | Command::Explain { .. }
        | Command::Propose(_)
        | Command::Events { .. }
        | Command::Traffic { .. }
        | Command::Probe(_) => true,
        Command::MakeWay { .. } | Command::Write(_) => false,
        Command::Records(command) => command.role() == Role::Viewer,
        Command::Tune(command) => matches!(command, tune::Command::Check(_) | tune::Command::Recording { .. }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::{Edit, Freshness, Keys, Order, Query, records};

    #[test]
    fn each_command_needs_its_role_and_no_more() {
        let edit = |key| Edit::new("a/1", key, "1");
        let write = |key| Command::Write(Order::from(edit(key)));
        let read = |area| Command::Settings(Query { area, ..Query::new("a/1", Keys::of(&["p"]), Freshness::Fresh) });
        let everyday = OPERATOR_KEYS.map(|key| (write(key), Role::Operator));
        for (command, needed) in everyday.into_iter().chain([
            (read(None), Role::Viewer),
            (Command::Events { after: 0 }, Role::Viewer),
            (read(Some(2)), Role::Operator),
            (Command::Propose(edit("SV")), Role::Operator),
            (Command::Propose(edit("p")), Role::Engineer),
            (Command::Records(records::Command::Alarms), Role::Viewer),
            (Command::Records(records::Command::Acknowledge(vec![1])), Role::Operator),
            (Command::Tune(tune::Command::Recording { zone: "a/1".into() }), Role::Viewer),
            (Command::Tune(tune::Command::Cancel { zone: "a/1".into() }), Role::Operator),
            (Command::Tune(tune::Command::Dismiss { zone: "a/1".into() }), Role::Engineer),
            (write("p"), Role::Engineer),
            (write("sv_limit_high"), Role::Engineer),
        ]) {
            for role in [Role::Viewer, Role::Operator, Role::Engineer] {
                let allowed = check(&Caller { user: "ben".into(), role }, &command).is_ok();
                assert_eq!(allowed, role >= needed, "{role:?} {command:?}");
            }
        }
    }

    #[test]
    fn an_account_has_the_group_it_runs_under_and_those_it_is_listed_in() {
        let ids: Vec<u32> = account(0, 54321).groups.iter().map(|group| group.id).collect();
        assert!(ids.contains(&54321) && ids.contains(&0), "{ids:?}");
    }
}
