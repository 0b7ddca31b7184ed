//! Decides whether a process that connects is let in, turned away, or handed the links.

use super::protocol::{Hello, Kind};
use super::roles::Peer;
use crate::domain::Role;
use crate::layout::access::Access;

#[derive(Debug, PartialEq, Eq)]
pub enum Admission {
    Admitted(Role),
    Denied,
    Successor,
}

/// `owner` is the role of the server's own user.
pub fn admission(server: Kind, owner: Role, access: &Access, peer: &Peer, hello: &Hello) -> Admission {
    let role = if peer.is_own_user() { Some(owner) } else { access.role(&peer.account) };
    let may_succeed = peer.is_own_user() || role == Some(Role::Engineer) || access.is_service(&peer.account);
    // Nobody believes a viewer's values, so a viewer that stayed would lock the others out.
    let in_the_way = owner == Role::Viewer && server != Kind::Service && role > Some(Role::Viewer);
    if hello.succeed && (in_the_way || (hello.kind > server && may_succeed)) {
        return Admission::Successor;
    }
    role.map_or(Admission::Denied, Admission::Admitted)
}

/// The same rules as in `tests/sharing/users.rs`, which needs root.
#[cfg(test)]
mod tests {
    use super::Admission::{Admitted, Denied, Successor};
    use super::*;
    use crate::layout::access::{Account, Named};

    fn access() -> Access {
        toml::from_str("viewer = ['vera']\noperator = ['@shift']\nengineer = ['anna']").unwrap()
    }

    fn peer(name: &str) -> Peer {
        let named = |name: &str| Named { id: u32::MAX - 1, name: name.into() };
        let groups = vec![named(if name == "otto" { "shift" } else { "users" })];
        Peer { account: Account { user: named(name), groups }, pid: None }
    }

    fn decide(server: (Kind, Role), access: &Access, name: &str, kind: Kind, succeed: bool) -> Admission {
        admission(server.0, server.1, access, &peer(name), &Hello { kind, succeed, takes_definitions: true })
    }

    #[test]
    fn each_user_gets_the_role_of_the_table_and_without_one_no_access() {
        let (service, roles) = ((Kind::Service, Role::Engineer), [Role::Viewer, Role::Operator, Role::Engineer]);
        for (name, role) in ["vera", "otto", "anna"].into_iter().zip(roles) {
            assert_eq!(decide(service, &access(), name, Kind::Panel, false), Admitted(role));
            assert_eq!(decide(service, &Access::default(), name, Kind::Panel, false), Denied);
        }
        assert_eq!(decide(service, &access(), "sam", Kind::Panel, false), Denied);
    }

    #[test]
    fn links_go_to_an_engineers_or_the_service_accounts_serve_and_from_a_viewer_to_an_operator() {
        let serve = |name| decide((Kind::Panel, Role::Engineer), &access(), name, Kind::Service, true);
        assert_eq!(
            ["anna", "zonetop", "vera", "sam"].map(serve),
            [Successor, Successor, Admitted(Role::Viewer), Denied]
        );
        let from = |server| decide(server, &access(), "otto", Kind::Command, true);
        let servers = [(Kind::Panel, Role::Viewer), (Kind::Service, Role::Viewer), (Kind::Panel, Role::Operator)];
        assert_eq!(servers.map(from), [Successor, Admitted(Role::Operator), Admitted(Role::Operator)]);
    }

    #[test]
    fn only_operators_and_above_are_believed_as_servers_and_a_viewer_that_holds_stays_a_viewer() {
        let believed = |name| access().trusts(&peer(name).account);
        assert_eq!(["sam", "vera", "otto", "anna", "zonetop"].map(believed), [false, false, true, true, true]);
        assert_eq!(access().owner_role(&peer("vera").account), Role::Viewer);
    }
}
