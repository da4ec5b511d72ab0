//! Sizes, against the files that were stored, and distinct counts, against counting.

use std::collections::{HashMap, HashSet};

use runpack::model::{self, Model, Options};

use crate::builder::{self, Catalog, Packaging, samples};
use crate::{columns, corpus};

#[test]
fn every_stored_file_counts_once() {
    for catalog in builder::CATALOGS {
        let mut files = builder::files(&samples::shop(), catalog);
        let sizes = Model::from_bytes(&files.package(Packaging::XLSX)).unwrap().sizes();
        let stored = files.0.iter().filter(|(name, _)| name.starts_with(['0', '1']));
        assert_eq!(
            sizes.bytes,
            stored.map(|(_, bytes)| bytes.len() as u64).sum::<u64>(),
            "{catalog:?}"
        );
        let sales = &sizes.tables[0];
        assert!(
            sizes.errors.is_empty()
                && sales.rows == Some(5000)
                && sales.columns.is_sorted_by(|a, b| a.bytes() >= b.bytes())
        );
        let city = sales.columns.iter().find(|column| column.name == "City").unwrap();
        assert_eq!(
            (city.dictionary, city.distinct),
            (files.get("0.2.dictionary").len() as u64, None)
        );
    }
}

#[test]
fn an_index_counts_with_what_it_serves() {
    let mut files = builder::files(&samples::shop(), Catalog::Sqlite);
    files.add("index.idf", vec![0; 1000]);
    files.add("order.hidx", vec![0; 77]);
    files.alter_catalog(
        "INSERT INTO StorageFile VALUES (901, 'index.idf', 1), (902, 'order.hidx', 1);
         INSERT INTO [Column] (ID, TableID, ColumnStorageID) VALUES (900, 1, 900);
         INSERT INTO ColumnPartitionStorage VALUES (900, 900, 0, 901, 0);
         CREATE TABLE AttributeHierarchy AS SELECT 1 ID, 9 ColumnID, 1 AttributeHierarchyStorageID;
         CREATE TABLE AttributeHierarchyStorage AS SELECT 1 ID, 6 DistinctDataCount, 902 StorageFileID, 1 SystemTableID;
         CREATE TABLE Relationship AS SELECT 1 ID, 2 FromTableID, 3 ToTableID, 1 RelationshipStorageID;
         CREATE TABLE RelationshipStorage AS SELECT 1 ID, 1 RelationshipIndexStorageID;
         CREATE TABLE RelationshipIndexStorage AS SELECT 1 ID, 1 SystemTableID;
         CREATE TABLE Hierarchy AS SELECT 1 ID, 3 TableID, 1 HierarchyStorageID;
         CREATE TABLE HierarchyStorage AS SELECT 1 ID, 1 SystemTableID;",
    );
    let tables = Model::from_bytes(&files.package(Packaging::PBIX)).unwrap().sizes().tables;
    assert!(
        tables
            .iter()
            .map(|table| [table.relationships, table.hierarchies])
            .eq([[1000, 0], [0, 1000]])
    );
    let name = &tables[1].columns[0];
    assert_eq!((&*name.name, name.distinct, name.hierarchy), ("Name", Some(6), 1077));

    files.0.retain(|(name, _)| name != "order.hidx");
    let errors = Model::from_bytes(&files.package(Packaging::PBIX)).unwrap().sizes().errors;
    assert!(errors.len() == 1 && errors[0].to_string().contains("column \"Name\""), "{errors:?}");
}

#[test]
#[ignore = "needs RUNPACK_CORPUS"]
fn real_distinct_counts_are_what_counting_gives() {
    let mut judged = 0;
    // The grown model's statistics are those of its original.
    for path in corpus::models().iter().filter(|path| !path.ends_with("grown-partitions.pbix")) {
        let Ok(model) = Model::open(path) else { continue };
        let sizes = model::sizes(path, &Options::default()).unwrap();
        assert!(sizes == model.sizes() && sizes.errors.is_empty(), "{path:?}: {:?}", sizes.errors);
        for listed in sizes.tables {
            let table = model.table(&listed.name).unwrap();
            let names = table.columns().unwrap().iter().map(|column| column.name());
            let counted: HashMap<_, _> = names
                .zip(columns(table).iter().map(|cells| HashSet::<_>::from_iter(cells).len() as u64))
                .collect();
            for column in listed
                .columns
                .iter()
                .filter(|column| column.distinct.is_some() || listed.rows != Some(0))
            {
                // Of this one, the file states only the span of its ids.
                let is_known = (&*listed.name, &*column.name) != ("Opportunity Calendar", "DaySeq")
                    || !path.ends_with("artificial-intelligence-sample.pbix");
                assert_eq!(
                    column.distinct,
                    is_known.then_some(counted[&*column.name]),
                    "{path:?} {} {}",
                    listed.name,
                    column.name
                );
                judged += 1;
            }
        }
    }
    assert!(judged > 900, "{judged}");
}
