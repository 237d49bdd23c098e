(* What Gospel's library adds for formulas. A sequence is a list. *)

type integer = int
type prop = bool
type 'a sequence = 'a list
type 'a seq = 'a list

let integer_of_int (n : int) = n
let rec pow x n = if n <= 0 then 1 else x * pow x (n - 1)
let logand = ( land )
let logor = ( lor )
let logxor = ( lxor )
let lognot = lnot
let shift_left x n = x * pow 2 n
let shift_right_trunc x n = x / pow 2 n
let shift_right x n = if x >= 0 then x / pow 2 n else (x + 1) / pow 2 n - 1
let ( ++ ) = List.append

(* What `s[i]`, `s[.. j]`, `s[i ..]`, `s[i .. j]` and `f[x -> y]` mean. *)
let item_helper = List.nth
let character_helper = String.get
let prefix_helper s j = List.take_helper j s
let suffix_helper s i = List.drop_helper i s
let slice_helper s i j = List.take_helper (j - i) (List.drop_helper i s)
let update_helper f x y z = if z = x then y else f z

module Sequence = struct
  type 'a t = 'a list

  let length = List.length
  let empty = []
  let singleton x = [x]
  let return x = [x]
  let init = List.init
  let cons x s = x :: s
  let snoc s x = s @ [x]
  let hd = List.hd
  let tl = List.tl
  let append = List.append
  let mem s x = List.mem x s
  let map = List.map
  let filter = List.filter
  let filter_map = List.filter_map
  let get = List.nth
  let rec set s i x = match s with [] -> [] | y :: rest -> if i = 0 then x :: rest else y :: set rest (i - 1) x
  let rev = List.rev
  let fold_left = List.fold_left
  let fold_right = List.fold_right
  let of_list (s : 'a list) = s
end

module Bag = struct
  type 'a t = Bag_ of 'a list

  let of_list xs = Bag_ xs
  let of_seq xs = Bag_ xs
  let items_helper (Bag_ xs) = xs
  let rec count_helper x xs = match xs with [] -> 0 | y :: rest -> (if y = x then 1 else 0) + count_helper x rest
  let occurrences x b = count_helper x (items_helper b)
  let equal_helper a b = forall x. occurrences x a = occurrences x b

  let equal_helper_faster a b =
    List.for_all (fun x -> occurrences x a = occurrences x b) (items_helper a @ items_helper b)

  let empty = Bag_ []
  let is_empty b = List.is_empty (items_helper b)
  let mem x b = List.mem x (items_helper b)
  let add x b = Bag_ (x :: items_helper b)
  let singleton x = Bag_ [x]
  let rec remove_helper x xs = match xs with [] -> [] | y :: rest -> if y = x then rest else y :: remove_helper x rest
  let remove x b = Bag_ (remove_helper x (items_helper b))
  let sum a b = Bag_ (items_helper a @ items_helper b)
  let diff a b = Bag_ (List.fold_right remove_helper (items_helper b) (items_helper a))
  let union a b = sum a (diff b a)
  let inter a b = diff a (diff a b)
  let for_all p b = List.for_all p (items_helper b)
  let _exists p b = List.exists p (items_helper b)
  let disjoint a b = for_all (fun x -> not (mem x b)) a
  let subset a b = for_all (fun x -> occurrences x a <= occurrences x b) a
  let map f b = Bag_ (List.map f (items_helper b))
  let filter p b = Bag_ (List.filter p (items_helper b))
  let filter_map f b = Bag_ (List.filter_map f (items_helper b))
  let partition p b = (filter p b, filter (fun x -> not (p x)) b)
  let cardinal b = List.length (items_helper b)
end

module Set = struct
  type 'a t = Set_ of 'a list

  let of_list xs = Set_ xs
  let of_seq xs = Set_ xs
  let items_helper (Set_ xs) = xs
  let mem x s = List.mem x (items_helper s)
  let for_all p s = List.for_all p (items_helper s)
  let _exists p s = List.exists p (items_helper s)
  let subset a b = forall x. mem x a ==> mem x b
  let subset_faster a b = for_all (fun x -> mem x b) a
  let equal_helper a b = forall x. mem x a = mem x b
  let equal_helper_faster a b = subset_faster a b && subset_faster b a
  let empty = Set_ []
  let is_empty s = List.is_empty (items_helper s)
  let add x s = Set_ (x :: items_helper s)
  let singleton x = Set_ [x]
  let filter p s = Set_ (List.filter p (items_helper s))
  let remove x s = filter (fun y -> y <> x) s
  let union a b = Set_ (items_helper a @ items_helper b)
  let inter a b = filter (fun x -> mem x b) a
  let diff a b = filter (fun x -> not (mem x b)) a
  let disjoint a b = for_all (fun x -> not (mem x b)) a
  let map f s = Set_ (List.map f (items_helper s))
  let filter_map f s = Set_ (List.filter_map f (items_helper s))
  let partition p s = (filter p s, filter (fun x -> not (p x)) s)

  let rec cardinal_helper xs =
    match xs with [] -> 0 | x :: rest -> (if List.mem x rest then 0 else 1) + cardinal_helper rest

  let cardinal s = cardinal_helper (items_helper s)
end

type 'a bag = 'a Bag.t
type 'a set = 'a Set.t

module Array = struct
  let _exists = Array.exists
  let _exists2 = Array.exists2
  let to_bag a = Bag.of_list (Array.to_list a)
  let permut a b = Bag.equal_helper (to_bag a) (to_bag b)
end

module List = struct
  let _exists = List.exists
  let _exists2 = List.exists2
end

module Order = struct
  let is_pre_order (cmp : 'a -> 'a -> int) =
    (forall x. cmp x x = 0)
    && (forall x y. (cmp x y <= 0) = (cmp y x >= 0))
    && (forall x y z. cmp x y <= 0 ==> cmp y z <= 0 ==> cmp x z <= 0)
    && (forall x y z. cmp x y <= 0 ==> cmp y z < 0 ==> cmp x z < 0)
    && (forall x y z. cmp x y < 0 ==> cmp y z <= 0 ==> cmp x z < 0)
end

(* Earlier versions of Gospel have these names. *)
let is_pre_order = Order.is_pre_order

module Seq = struct
  let singleton = Sequence.singleton
  let snoc = Sequence.snoc
  let hd = Sequence.hd
  let tl = Sequence.tl
  let mem = Sequence.mem
  let get = Sequence.get
  let set = Sequence.set
  let rev = Sequence.rev
  let fold_right = Sequence.fold_right
  let of_list = Sequence.of_list
end
