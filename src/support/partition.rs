//! Groups of items that links tie together.

/// The connected groups among `count` items, each in rising order, ordered by first item.
pub(crate) fn connected(count: usize, links: impl IntoIterator<Item = (usize, usize)>) -> Vec<Vec<usize>> {
    fn root(parent: &mut [usize], mut item: usize) -> usize {
        while parent[item] != item {
            parent[item] = parent[parent[item]];
            item = parent[item];
        }
        item
    }
    let mut parent: Vec<usize> = (0..count).collect();
    for (a, b) in links {
        let (a, b) = (root(&mut parent, a), root(&mut parent, b));
        parent[a.max(b)] = a.min(b);
    }
    let mut groups = vec![Vec::new(); count];
    for item in 0..count {
        groups[root(&mut parent, item)].push(item);
    }
    groups.retain(|group| !group.is_empty());
    groups
}
