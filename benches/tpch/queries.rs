//! Filters and aggregates on `lineitem`, against plain loops over the narrowest types that hold each
//! column. Those loops are compiled for the CPU's widest vectors.

use std::hint::black_box;
use std::ops::Range;

use runpack::Kernel;
use runpack::xm::{self, Batches, IdSet};

use crate::Column;
use crate::support::{Race, our_sides};

/// The rows that filtered work takes at a time.
const BATCH_ROWS: usize = 2048;

/// 1994, in days from 1970.
const YEAR: Range<u32> = 8766..9131;

/// Query 1 takes what was shipped up to 1998-09-02.
const LAST_SHIP_DATE: u32 = 10_471;

/// The columns, each also as a plain array.
struct Lineitem<'c> {
    date: (&'c Column, Vec<u16>),
    discount: (&'c Column, Vec<u8>),
    quantity: (&'c Column, Vec<u8>),
    flag: (&'c Column, Vec<u8>),
    price: &'c Column,
    part: &'c Column,
}

pub fn race_all(race: &mut Race, columns: &[Column], return_flag: &Column) {
    fn narrowed<T: TryFrom<u32>>(column: &Column) -> (&Column, Vec<T>) {
        let narrow = column.values.iter().map(|&value| T::try_from(value).ok());
        (column, narrow.collect::<Option<_>>().expect("the values fit"))
    }
    let column = |name| columns.iter().find(|column| column.name == name).unwrap();
    let table = Lineitem {
        date: narrowed(column("shipdate")),
        discount: narrowed(column("discount")),
        quantity: narrowed(column("quantity")),
        flag: narrowed(return_flag),
        price: column("extendedprice"),
        part: column("partkey"),
    };
    for batch_rows in [BATCH_ROWS, 1 << 16] {
        table.query_6(race, batch_rows);
    }
    table.sums(race);
    table.rows_of_each_discount(race);
    table.query_1(race);
    table.sums_by_part(race);
    table.sets(race);
}

/// Runs a plain loop with the CPU's widest vectors.
#[inline(always)]
fn for_this_cpu<T>(plain: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(plain)
}

/// Calls `visit` for each segment, with the batches of every column.
#[inline(always)]
fn for_each_segment<const N: usize>(
    columns: [&Column; N],
    kernel: Kernel,
    batch_rows: usize,
    mut visit: impl FnMut([Batches<'_>; N]),
) {
    for number in 0..columns[0].segments.len() {
        let segments = columns.map(|column| column.segments[number].segment().with_kernel(kernel));
        visit(segments.each_ref().map(|segment| segment.batches(batch_rows)));
    }
}

impl Lineitem<'_> {
    /// Times both sides, and checks that they agree.
    fn race<T: PartialEq>(
        &self,
        race: &mut Race,
        [group, case, plain_side]: [&str; 3],
        mut plain: impl FnMut() -> T,
        mut ours: impl FnMut(Kernel) -> T,
    ) {
        let rows = self.price.values.len();
        race.time([group, case, plain_side], rows, &mut plain);
        for (side, kernel) in our_sides() {
            assert!(ours(kernel) == plain(), "{case} differs at {kernel}");
            race.time([group, case, side], rows, || ours(kernel));
        }
    }

    /// ```sql
    /// SELECT sum(extendedprice * discount) FROM lineitem
    /// WHERE year(shipdate) = 1994 AND discount BETWEEN 0.05 AND 0.07 AND quantity < 24
    /// ```
    fn query_6(&self, race: &mut Race, batch_rows: usize) {
        let prices = &self.price.values[..];
        let mut bitmap = vec![0; batch_rows / 8];
        let [mut rows, mut taken_prices, mut taken_discounts] =
            [(); 3].map(|()| vec![0; batch_rows]);
        let ours = |kernel| {
            let mut revenue = 0;
            let columns = [self.date.0, self.discount.0, self.quantity.0, self.price];
            for_each_segment(columns, kernel, batch_rows, |[date, discount, quantity, price]| {
                for (((date, discount), quantity), price) in
                    date.zip(discount).zip(quantity).zip(price)
                {
                    date.select_in(black_box(YEAR), &mut bitmap).unwrap();
                    discount.retain_in(black_box(5..=7), &mut bitmap).unwrap();
                    quantity.retain_in(black_box(..24), &mut bitmap).unwrap();
                    let count = xm::selected_rows_into(&bitmap, &mut rows).unwrap();
                    price.take_u32_into(&rows[..count], &mut taken_prices[..count]).unwrap();
                    discount.take_u32_into(&rows[..count], &mut taken_discounts[..count]).unwrap();
                    for (&price, &discount) in taken_prices[..count].iter().zip(&taken_discounts) {
                        revenue += u64::from(price) * u64::from(discount);
                    }
                }
            });
            revenue
        };
        let case = &format!("batches of {batch_rows}");
        let narrow = || plain_query_6(&self.date.1, &self.discount.1, &self.quantity.1, prices);
        self.race(race, ["query-6", case, "narrow arrays"], narrow, ours);
        let [dates, discounts, quantities] =
            [self.date.0, self.discount.0, self.quantity.0].map(|column| &column.values[..]);
        let wide = || plain_query_6(dates, discounts, quantities, prices);
        assert_eq!(wide(), narrow());
        race.time(["query-6", case, "u32 arrays"], prices.len(), wide);
    }

    fn sums(&self, race: &mut Race) {
        let quantities = &self.quantity.1;
        let plain = || {
            for_this_cpu(
                #[inline(always)]
                || {
                    // Summing chunks in `u32` lanes is faster than widening each byte to `u64`.
                    let mut sum = 0;
                    for chunk in black_box(quantities).chunks(1 << 16) {
                        let mut of_chunk = 0;
                        for &quantity in chunk {
                            of_chunk += u32::from(quantity);
                        }
                        sum += u128::from(of_chunk);
                    }
                    sum
                },
            )
        };
        self.race(race, ["aggregate", "sum(quantity)", "narrow arrays"], plain, |kernel| {
            let mut sum = 0;
            for_each_segment([self.quantity.0], kernel, usize::MAX, |[batches]| {
                batches.for_each(|quantity| sum += quantity.sum())
            });
            sum
        });

        let plain = || {
            for_this_cpu(
                #[inline(always)]
                || {
                    let mut sum = 0;
                    for (&quantity, &price) in black_box(quantities).iter().zip(&self.price.values)
                    {
                        sum += u64::from(price * u32::from(quantity <= 25));
                    }
                    u128::from(sum)
                },
            )
        };
        let mut bitmap = [0; BATCH_ROWS / 8];
        let name = ["aggregate", "sum(price) where quantity <= 25", "narrow arrays"];
        self.race(race, name, plain, |kernel| {
            let mut sum = 0;
            let columns = [self.quantity.0, self.price];
            for_each_segment(columns, kernel, BATCH_ROWS, |[quantity, price]| {
                for (quantity, price) in quantity.zip(price) {
                    quantity.select_in(black_box(..=25), &mut bitmap).unwrap();
                    sum += price.sum_selected(&bitmap).unwrap();
                }
            });
            sum
        });
    }

    fn rows_of_each_discount(&self, race: &mut Race) {
        // A slot for every byte spares the loop its bounds check.
        let plain = || {
            let mut counts = [0; 256];
            black_box(&self.discount.1).iter().for_each(|&key| counts[usize::from(key)] += 1);
            counts[..11].to_vec()
        };
        self.race(race, ["aggregate", "rows of each discount", "narrow arrays"], plain, |kernel| {
            let mut counts = vec![0; 11];
            for_each_segment([self.discount.0], kernel, usize::MAX, |[batches]| {
                batches.for_each(|discount| discount.count_each_into(0, &mut counts).unwrap())
            });
            counts
        });
    }

    /// ```sql
    /// SELECT returnflag, count(*), sum(quantity), sum(extendedprice) FROM lineitem
    /// WHERE shipdate <= '1998-09-02' GROUP BY returnflag
    /// ```
    fn query_1(&self, race: &mut Race) {
        let plain = || {
            let mut groups = [[0_u64; 3]; 256];
            let keys = black_box(&self.date.1).iter().zip(&self.flag.1);
            let values = self.quantity.1.iter().zip(&self.price.values);
            for ((&date, &flag), (&quantity, &price)) in keys.zip(values) {
                if u32::from(date) <= LAST_SHIP_DATE {
                    let group = &mut groups[usize::from(flag)];
                    group[0] += 1;
                    group[1] += u64::from(quantity);
                    group[2] += u64::from(price);
                }
            }
            [0, 1, 2].map(|flag| groups[flag].map(u128::from))
        };
        let mut bitmap = [0; BATCH_ROWS / 8];
        self.race(race, ["aggregate", "three by return flag", "narrow arrays"], plain, |kernel| {
            let mut counts = [0; 3];
            let mut quantities = [0; 3];
            let mut prices = [0; 3];
            let columns = [self.date.0, self.flag.0, self.quantity.0, self.price];
            for_each_segment(columns, kernel, BATCH_ROWS, |[date, flag, quantity, price]| {
                for (((date, flag), quantity), price) in date.zip(flag).zip(quantity).zip(price) {
                    date.select_in(black_box(..=LAST_SHIP_DATE), &mut bitmap).unwrap();
                    flag.count_each_selected_into(&bitmap, 0, &mut counts).unwrap();
                    flag.sum_each_selected_into(&quantity, &bitmap, 0, &mut quantities).unwrap();
                    flag.sum_each_selected_into(&price, &bitmap, 0, &mut prices).unwrap();
                }
            });
            [0, 1, 2].map(|flag| [counts[flag].into(), quantities[flag], prices[flag]])
        });
    }

    /// The same filter, with 200,000 keys at scale 1.
    fn sums_by_part(&self, race: &mut Race) {
        let parts = *self.part.values.iter().max().unwrap() as usize + 1;
        let mut narrow_sums = vec![0_u64; parts];
        let plain = || {
            narrow_sums.fill(0);
            let keys = black_box(&self.date.1).iter().zip(&self.part.values);
            for ((&date, &part), &price) in keys.zip(&self.price.values) {
                if u32::from(date) <= LAST_SHIP_DATE {
                    narrow_sums[part as usize] += u64::from(price);
                }
            }
            checksum(narrow_sums.iter().copied())
        };
        let mut sums = vec![0; parts];
        let mut bitmap = [0; BATCH_ROWS / 8];
        self.race(race, ["aggregate", "sum(price) by part", "narrow arrays"], plain, |kernel| {
            sums.fill(0);
            let columns = [self.date.0, self.part, self.price];
            for_each_segment(columns, kernel, BATCH_ROWS, |[date, part, price]| {
                for ((date, part), price) in date.zip(part).zip(price) {
                    date.select_in(black_box(..=LAST_SHIP_DATE), &mut bitmap).unwrap();
                    part.sum_each_selected_into(&price, &bitmap, 0, &mut sums).unwrap();
                }
            });
            checksum(sums.iter().map(|&sum| sum as u64))
        });
    }

    /// A semi-join: building a set of half the part keys, and testing `partkey` against it.
    fn sets(&self, race: &mut Race) {
        let highest = *self.part.values.iter().max().unwrap();
        let mut keys = Vec::from_iter(1..=highest);
        fastrand::Rng::with_seed(1).shuffle(&mut keys);
        keys.truncate(keys.len() / 2);
        let fill_bitset = || {
            let mut words = vec![0_u64; highest as usize / 64 + 1];
            black_box(&keys).iter().for_each(|&key| words[key as usize / 64] |= 1 << (key % 64));
            words
        };
        let collect = || IdSet::from_iter(black_box(&keys).iter().copied());
        race.time(["set", "building", "bitset"], keys.len(), fill_bitset);
        race.time(["set", "building", "runpack"], keys.len(), collect);

        let words = fill_bitset();
        let plain = || {
            for_this_cpu(
                #[inline(always)]
                || {
                    let mut count = 0;
                    for &key in black_box(&self.part.values) {
                        count += words[key as usize / 64] >> (key % 64) & 1;
                    }
                    count as usize
                },
            )
        };
        let set = collect();
        self.race(race, ["set", "testing", "bitset"], plain, |kernel| {
            let mut count = 0;
            for_each_segment([self.part], kernel, BATCH_ROWS, |[batches]| {
                batches.for_each(|part| count += part.count_in_set(&set))
            });
            count
        });
    }
}

/// It has no branch, so the compiler vectorises it.
fn plain_query_6<D, N>(dates: &[D], discounts: &[N], quantities: &[N], prices: &[u32]) -> u64
where
    D: Copy + Into<u32>,
    N: Copy + Into<u32>,
{
    for_this_cpu(
        #[inline(always)]
        || {
            let mut revenue = 0;
            let filtered = black_box(dates).iter().zip(quantities);
            for ((&date, &quantity), (&discount, &price)) in
                filtered.zip(discounts.iter().zip(prices))
            {
                let discount = discount.into();
                let passes = YEAR.contains(&date.into())
                    & (5..=7).contains(&discount)
                    & (quantity.into() < 24);
                revenue += u64::from(price) * u64::from(discount * u32::from(passes));
            }
            revenue
        },
    )
}

/// It depends on each sum and on its group.
fn checksum(sums: impl Iterator<Item = u64>) -> u64 {
    sums.fold(0, |checksum, sum| checksum.rotate_left(1) ^ sum)
}
