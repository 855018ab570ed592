# Regular expressions, modules in C, threads and fork.
use strict;
use warnings;
use threads;
use Data::Dumper;
use Digest::MD5 qw(md5_hex);
use Encode qw(encode);
use Storable qw(dclone);

$Data::Dumper::Sortkeys = 1;
$| = 1;
my %words;
$words{ $_ =~ s/(\d)(\d)/$2-$1/gr }++ for 1 .. 20000;
print md5_hex(Dumper(dclone(\%words))), "\n";
print unpack('H*', encode('UTF-16LE', "\x{263a}")), "\n";
print $_->join, "\n" for map { threads->create(sub { length join ',', 1 .. $_[0] }, $_ * 1000) } 1 .. 4;
my $child = open(my $pipe, '-|') // die "fork: $!";
if (!$child) { print "from the child\n"; exit 3 }
print <$pipe>;
close $pipe;
print $? >> 8, "\n";
